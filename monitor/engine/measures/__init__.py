"""What is measured on clean signal."""
