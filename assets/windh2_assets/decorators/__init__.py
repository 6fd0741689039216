"""The decorators that declare a step, a check and a policy. A step imports nothing else of the pipeline."""
