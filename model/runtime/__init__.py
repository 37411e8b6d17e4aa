"""What any long computation needs: a compiler, caches, outside programs, and threads or a cluster to run on."""
