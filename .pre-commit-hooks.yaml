- id: symcheck
  name: symcheck
  description: Check that each protocol is implementable.
  entry: symcheck check --each
  language: python
  files: (?i)\.(gt|global|scr|nuscr|dot|gv|json)$
  require_serial: true
