"""What the page shows. Each view is a job for a worker: plain values in, and what a browser needs out."""
