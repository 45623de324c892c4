repo:
  namespace: onset
  api: v2.0
