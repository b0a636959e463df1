"""Units, and the checks that formulas agree in them and in their scales of temperature."""
