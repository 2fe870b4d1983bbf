"""Do two records move together, and which leads?"""
