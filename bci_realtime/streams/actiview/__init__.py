"""EEG from ActiView's TCP server."""
