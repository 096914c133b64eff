"""What runs on a board around the encoder and decoder."""
