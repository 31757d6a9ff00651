"""One module for each kind of study: validated settings in, a result out."""
