"""The Answers page: what does the model say?"""
