"""The mathematics: lattices, their design and files, encoders, channels and decoders."""
