"""What only some scenarios have: passing, slow floor, doors, smoke, signs, sight and floors."""
