-- Tollgate's storage format 2. Run it in one transaction. It visits no row, and keeps every grant and policy.

-- In the order in which writers lock them.
LOCK TABLE tollgate_accounts, tollgate_records, tollgate_format IN ACCESS EXCLUSIVE MODE;

-- Every statement of format 1 on accounts and records names the column rev, so its processes stop here.
ALTER TABLE tollgate_accounts RENAME COLUMN rev TO revision;
ALTER TABLE tollgate_records RENAME COLUMN rev TO revision;

-- version is the oldest format whose release may use the tables, and migrated_to the last migration applied.
ALTER TABLE tollgate_format ADD COLUMN migrated_to integer;
UPDATE tollgate_format SET version = 2, migrated_to = 2;

-- Applies a change, whose accounts, records and entries are each sorted by key, so that all writers
-- lock in one order. On a conflict it undoes its own work, and no more, and returns false.
--
-- A row that must not exist is inserted even when the write deletes it: that holds off other
-- writers of the key. ON CONFLICT, unlike a unique violation, tells a row that a REPEATABLE READ
-- snapshot can see (a conflict) from one that it never will (a serialization failure).
CREATE OR REPLACE FUNCTION tollgate_commit(change jsonb) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    a record;
    r record;
    erased text[];
    added bigint;
BEGIN
    PERFORM tollgate_make_durable();

    IF change ? 'erase' THEN
        erased := ARRAY(SELECT jsonb_array_elements_text(change->'erase'));
        PERFORM FROM tollgate_accounts
        WHERE id = ANY (erased || ARRAY(SELECT jsonb_array_elements(change->'accounts')->>'id'))
        ORDER BY id FOR NO KEY UPDATE;
    END IF;

    FOR a IN SELECT * FROM jsonb_to_recordset(change->'accounts')
        AS (id text, rev bigint, next_rev bigint, remove boolean, state text, balances text)
    LOOP
        IF a.rev = 0 THEN
            INSERT INTO tollgate_accounts (id, revision, state, balances)
            VALUES (a.id, a.next_rev, a.state, a.balances::json) ON CONFLICT DO NOTHING;
            IF FOUND AND a.remove THEN
                DELETE FROM tollgate_accounts WHERE id = a.id;
            END IF;
        ELSIF a.remove THEN
            DELETE FROM tollgate_accounts WHERE id = a.id AND revision = a.rev;
        ELSE
            UPDATE tollgate_accounts SET revision = a.next_rev, state = a.state, balances = a.balances::json
            WHERE id = a.id AND revision = a.rev;
        END IF;
        IF NOT FOUND THEN
            RAISE SQLSTATE 'TG001';
        END IF;
    END LOOP;

    FOR r IN SELECT * FROM jsonb_to_recordset(change->'records')
        AS (account text, kind text, id text, rev bigint, next_rev bigint, remove boolean, at timestamptz, body text)
    LOOP
        IF r.rev = 0 THEN
            INSERT INTO tollgate_records (account, kind, id, revision, at, body)
            VALUES (r.account, r.kind, r.id, r.next_rev, r.at, r.body) ON CONFLICT DO NOTHING;
            IF FOUND AND r.remove THEN
                DELETE FROM tollgate_records WHERE account = r.account AND kind = r.kind AND id = r.id;
            END IF;
        ELSIF r.remove THEN
            DELETE FROM tollgate_records
            WHERE account = r.account AND kind = r.kind AND id = r.id AND r.rev IN (revision, -1);
        ELSIF r.rev = -1 THEN
            INSERT INTO tollgate_records (account, kind, id, revision, at, body)
            VALUES (r.account, r.kind, r.id, r.next_rev, r.at, r.body)
            ON CONFLICT (account, kind, id) DO UPDATE SET revision = r.next_rev, at = r.at, body = r.body;
        ELSE
            UPDATE tollgate_records SET revision = r.next_rev, at = r.at, body = r.body
            WHERE account = r.account AND kind = r.kind AND id = r.id AND revision = r.rev;
        END IF;
        IF NOT FOUND AND r.rev <> -1 THEN
            RAISE SQLSTATE 'TG001';
        END IF;
    END LOOP;

    IF change ? 'entries' THEN
        INSERT INTO tollgate_entries (account, meter, seq, at, units, reason, reference, detail)
        SELECT * FROM jsonb_to_recordset(change->'entries')
            AS (account text, meter text, seq bigint, at timestamptz, units bigint, reason text, reference text, detail text)
        ON CONFLICT DO NOTHING;
        GET DIAGNOSTICS added = ROW_COUNT;
        IF added < jsonb_array_length(change->'entries') THEN
            RAISE SQLSTATE 'TG001';
        END IF;
    END IF;

    IF erased IS NOT NULL THEN
        DELETE FROM tollgate_records WHERE account = ANY (erased);
        DELETE FROM tollgate_entries WHERE account = ANY (erased);
        DELETE FROM tollgate_events WHERE account = ANY (erased);
    END IF;

    IF change ? 'prune_events' THEN
        DELETE FROM tollgate_events WHERE seq <= (change->>'prune_events')::bigint;
    END IF;

    IF change ? 'last_seq' THEN
        UPDATE tollgate_event_counter SET last_seq = greatest(last_seq, (change->>'last_seq')::bigint) WHERE single;
    END IF;

    -- Events come last, so that those of one account take their ids under the lock on its row.
    IF change ? 'events' THEN
        INSERT INTO tollgate_events (seq, account, type, at, data)
        SELECT * FROM jsonb_to_recordset(change->'events') AS (seq bigint, account text, type text, at timestamptz, data text);
    END IF;
    RETURN true;
EXCEPTION WHEN SQLSTATE 'TG001' THEN
    RETURN false;
END
$$;

ALTER FUNCTION tollgate_spend RENAME TO tollgate_spend_1;

-- Applies many changes of the commonest shape: each updates an account, and adds entries and records to it.
-- It returns the place of each one whose account it could lock at once, and whether the revision was still as
-- given. A key that is taken fails the statement, unless its record replaces what is there.
--
-- ASCII's separators cut the text into spends (1C), a spend into parts (1D), and its last three parts into rows (1E)
-- of columns (1F). The parts are the account's id, old and new revision, state and balances; its entries; its
-- new records; and those that replace. An empty document stands for null, and a record's time may be left off.
--
-- A function keeps its plan even behind a pooler that cannot keep prepared statements. The settings make
-- that plan probe an index for each row, however small the tables were when it was made.
CREATE FUNCTION tollgate_spend(spends text) RETURNS TABLE (place bigint, applied boolean) LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET enable_hashjoin = off SET enable_mergejoin = off AS $$
DECLARE
    durable text := tollgate_make_durable();
BEGIN
    RETURN QUERY WITH free AS (
        SELECT n, part, stored.ctid AS address
        FROM (
            -- OFFSET keeps the planner from cutting a spend again wherever a part is used.
            SELECT n, string_to_array(spend, E'\x1d') AS part
            FROM unnest(string_to_array(spends, E'\x1c')) WITH ORDINALITY listed (spend, n) OFFSET 0
        ) wanted, LATERAL (SELECT ctid FROM tollgate_accounts WHERE id = part[1] LIMIT 1 FOR NO KEY UPDATE SKIP LOCKED) stored
    ), written AS (
        UPDATE tollgate_accounts a
        SET revision = part[3]::bigint, state = nullif(part[4], ''), balances = nullif(part[5], '')::json
        FROM free WHERE a.ctid = free.address AND a.revision = part[2]::bigint
        RETURNING n, a.id, part[6] AS entries, part[7] AS new_records, part[8] AS replacing_records
    ), entered AS (
        INSERT INTO tollgate_entries (account, meter, seq, at, units, reason, reference, detail)
        SELECT id, c[1], c[2]::bigint, c[3]::timestamptz, c[4]::bigint, c[5], c[6], nullif(c[7], '')
        FROM (SELECT id, string_to_array(unnest(string_to_array(entries, E'\x1e')), E'\x1f') AS c FROM written) e
    ), added AS (
        INSERT INTO tollgate_records (account, kind, id, revision, body, at)
        SELECT id, c[1], c[2], c[3]::bigint, nullif(c[4], ''), c[5]::timestamptz
        FROM (SELECT id, string_to_array(unnest(string_to_array(new_records, E'\x1e')), E'\x1f') AS c FROM written) r
    ), replaced AS (
        INSERT INTO tollgate_records (account, kind, id, revision, body, at)
        SELECT id, c[1], c[2], c[3]::bigint, nullif(c[4], ''), c[5]::timestamptz
        FROM (SELECT id, string_to_array(unnest(string_to_array(replacing_records, E'\x1e')), E'\x1f') AS c FROM written) r
        ON CONFLICT (account, kind, id) DO UPDATE SET revision = excluded.revision, body = excluded.body, at = excluded.at
    )
    SELECT n, n IN (SELECT n FROM written) FROM free;
END
$$;

-- Whoever could call the function of format 1 can call this one, and nobody else.
DO $$
DECLARE
    statement text;
BEGIN
    FOR statement IN
        SELECT format(CASE proname WHEN 'tollgate_spend' THEN 'REVOKE ALL ON FUNCTION tollgate_spend FROM %s'
            ELSE 'GRANT EXECUTE ON FUNCTION tollgate_spend TO %s' END,
            CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END)
        FROM pg_proc, aclexplode(coalesce(proacl, acldefault('f', proowner)))
        WHERE oid IN ('tollgate_spend'::regproc, 'tollgate_spend_1'::regproc) ORDER BY proname
    LOOP
        EXECUTE statement;
    END LOOP;
END
$$;
DROP FUNCTION tollgate_spend_1;
