"""One level's resumable work on one chain: its options, its replicas, and when it stops."""
