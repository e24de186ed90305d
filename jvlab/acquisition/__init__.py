"""From two files to points on disk: the plan, the open rig, the Procedure and the runner."""
