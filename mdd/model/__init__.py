"""What the user states: components, their laws, and structure expressions."""
