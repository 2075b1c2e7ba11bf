"""The way to R. rpy2 is imported only by ``worker.py``, in processes of its own."""
