-- No table changes. Stored systems, goals and results gain fields, which a server of release 0.1.0
-- would drop unseen. This migration makes it stand down.
SELECT 1;
