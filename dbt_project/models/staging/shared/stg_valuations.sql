-- Its columns are the family's own, and come typed from the family's `valuations` in Python.
select * from {{ run_table('valuations') }}
