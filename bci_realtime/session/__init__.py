"""The live loop that joins source, recorder, pipeline and paradigm."""
