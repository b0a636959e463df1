"""Whether an equilibrium lasts: its Jacobian's verdict, the growth of what is rare there, and patterns in space."""
