"""The Sensitivity page: does a conclusion survive a change of settings?"""
