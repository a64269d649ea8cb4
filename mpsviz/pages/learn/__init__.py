"""The Learn page: a lesson or a case study, on one screen."""
