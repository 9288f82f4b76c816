"""The station's jobs and when they run.

Here at the top are the daemon, the schedule, the table of jobs and the worker process. The jobs
themselves are in the folders, by what they are for.
"""
