"""Are a record's dynamics the same throughout, and if not, when do they change?"""
