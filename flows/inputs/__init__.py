"""What a run is made from: its files, its prior run, and the id that follows from them."""
