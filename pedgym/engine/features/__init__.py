"""What only some scenarios have: passing, slow floor, closing doors, smoke, signs and sight."""
