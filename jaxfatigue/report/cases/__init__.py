"""The outputs of many reliability cases."""
