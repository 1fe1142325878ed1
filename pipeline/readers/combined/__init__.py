"""The default reader: the network, second opinions on doubtful fields, and their weighing."""
