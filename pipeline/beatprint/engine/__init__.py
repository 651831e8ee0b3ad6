"""Run the steps on whole recordings, in blocks, batches and threads."""
