CREATE FUNCTION tollgate_commit(change jsonb) RETURNS boolean
    LANGUAGE plpgsql
    AS $$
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
CREATE FUNCTION tollgate_make_durable() RETURNS text
    LANGUAGE sql
    AS $$
    SELECT CASE WHEN current_setting('synchronous_commit') = 'off'
        THEN set_config('synchronous_commit', 'on', true) END
$$;
CREATE FUNCTION tollgate_number_events(batch integer) RETURNS integer
    LANGUAGE plpgsql
    AS $$
DECLARE
    previous bigint;
    waiting bigint[];
BEGIN
    PERFORM FROM tollgate_events WHERE seq IS NULL ORDER BY id LIMIT 1;
    IF NOT FOUND THEN
        RETURN 0;
    END IF;
    PERFORM tollgate_make_durable();
    SELECT last_seq INTO STRICT previous FROM tollgate_event_counter FOR UPDATE;
    waiting := ARRAY(SELECT id FROM tollgate_events WHERE seq IS NULL ORDER BY id LIMIT batch FOR UPDATE SKIP LOCKED);
    FOR place IN 1..cardinality(waiting) LOOP
        UPDATE tollgate_events SET seq = previous + place WHERE id = waiting[place];
    END LOOP;
    UPDATE tollgate_event_counter SET last_seq = previous + cardinality(waiting) WHERE single;
    RETURN cardinality(waiting);
END
$$;
CREATE FUNCTION tollgate_spend(spends text) RETURNS TABLE(place bigint, applied boolean)
    LANGUAGE plpgsql
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    AS $$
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
CREATE TABLE tollgate_accounts (
    id text NOT NULL COLLATE pg_catalog."C",
    revision bigint NOT NULL,
    state text,
    balances json
)
WITH (fillfactor='85');
CREATE TABLE tollgate_entries (
    account text NOT NULL COLLATE pg_catalog."C",
    meter text NOT NULL COLLATE pg_catalog."C",
    seq bigint NOT NULL,
    at timestamp with time zone NOT NULL,
    units bigint NOT NULL,
    reason text NOT NULL,
    reference text NOT NULL,
    detail text
);
CREATE TABLE tollgate_event_counter (
    single boolean DEFAULT true NOT NULL,
    last_seq bigint NOT NULL,
    CONSTRAINT tollgate_event_counter_single_check CHECK (single)
);
CREATE TABLE tollgate_events (
    id bigint NOT NULL,
    seq bigint,
    account text NOT NULL COLLATE pg_catalog."C",
    type text NOT NULL COLLATE pg_catalog."C",
    at timestamp with time zone NOT NULL,
    data text
);
ALTER TABLE tollgate_events ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME tollgate_events_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE tollgate_format (
    version integer NOT NULL,
    migrated_to integer
);
CREATE TABLE tollgate_records (
    account text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    revision bigint NOT NULL,
    at timestamp with time zone,
    body text
);
INSERT INTO tollgate_accounts VALUES ('ann', 34555994365137, '[2,{"type":"registered","token":"49e8c6c4-8555-4f98-8df7-7231bf32be7a","created_at":1804680000000,"version":2,"first_version":1,"buyer":true,"catalog":"l_eB1uyI88s","standing":{"tier":"pro","premium":true,"valid_until":1809864000000,"billing":{"source":"93pOOqkRPf","period":"1016","start":1807272000000,"end":1809864000000},"since":1807272000000,"until":1809864000000},"serial":3,"wallet":{"mint":"u7mh3a6ddq","minted":5,"seq":3285857770038999,"at":1807272000000,"welcomed":true,"meters":[{"name":"minutes","lots":[{"id":"u7mh3a6ddq-2","reason":"allowance","at":1804680000000,"size":100,"left":100},{"id":"u7mh3a6ddq-3","reason":"allowance","at":1807272000000,"size":100,"left":100},{"id":"u7mh3a6ddq-4","reason":"pack","at":1807272000000,"size":500,"left":500}],"holds":[{"id":"u7mh3a6ddq-5","units":20,"until":1807275600000,"parts":[{"lot":"u7mh3a6ddq-2","units":20}]}]},{"name":"requests","counts":[{"window":"day:2027-04-09","used":7,"end":1807315200000}]}]},"catalog_serial":1}]', '{"requests":{"remaining":43,"resets_at":"2027-04-10T00:00:00Z"},"minutes":{"remaining":680},"calls":{"remaining":0},"points":{"remaining":0}}');
INSERT INTO tollgate_accounts VALUES ('bob', 11613634793795, '[2,{"type":"registered","token":"e0fc9735-9e4a-4e09-acd0-4dc0d7b7cba1","created_at":1807272000000,"other_refs":["G78bVE_tLReYTKR5YH8g"],"version":2,"first_version":1,"manual":{"tier":"max","until":1807358400000,"reason":"outage","actor":"support"},"catalog":"l_eB1uyI88s","standing":{"tier":"max","premium":true,"valid_until":1807358400000,"until":1807358400000},"serial":1,"wallet":{"mint":"66fcwbpf5o","minted":1,"seq":1038834951352918,"at":1807272000000,"welcomed":true,"meters":[{"name":"minutes","lots":[{"id":"66fcwbpf5o-1","reason":"signup","at":1807272000000,"signup":true,"size":30,"left":30}]},{"name":"requests","counts":[{"window":"day:2027-04-09","used":2,"end":1807315200000}]}]},"catalog_serial":1}]', '{"requests":{"remaining":null,"resets_at":"2027-04-10T00:00:00Z"},"minutes":{"remaining":30},"calls":{"remaining":0},"points":{"remaining":0}}');
INSERT INTO tollgate_accounts VALUES ('cat', 14632523083620, '[2,{"type":"registered","token":"0de8a3ff-3c76-4cc9-ac77-204d79881de0","created_at":1805976000000,"version":4,"first_version":1,"buyer":true,"catalog":"8WxCMV1qcPrB","standing":{"tier":"max","premium":true,"valid_until":1808568000000,"billing":{"source":"e7rPHH8asD","period":"1004","start":1805976000000,"end":1808568000000},"until":1808568000000,"extras":{"features":{"translate":"on"},"limits":{"calls":{"units":5}},"addons":["translate"],"features_until":1809864000000}},"serial":3,"wallet":{"mint":"h2pchcffqf","minted":3,"seq":836759417704384,"at":1807272000000,"welcomed":true,"meters":[{"name":"minutes","lots":[{"id":"h2pchcffqf-1","reason":"signup","at":1805976000000,"signup":true,"size":30,"left":30}]},{"name":"gems","lots":[{"id":"h2pchcffqf-2","reason":"small","at":1805976000000,"size":1000,"left":900},{"id":"h2pchcffqf-3","reason":"big","at":1807272000000,"size":2000,"left":2000}]}]},"catalog_serial":2}]', '{"requests":{"remaining":null,"resets_at":"2027-04-10T00:00:00Z"},"minutes":{"remaining":30},"calls":{"remaining":5,"resets_at":"2027-04-24T12:00:00Z"},"gems":{"remaining":2900}}');
INSERT INTO tollgate_accounts VALUES ('eve', 40754183356885, '[2,{"type":"registered","token":"6055b3e5-5fd3-4668-b5b0-5125df6e0062","created_at":1807272000000,"version":2,"first_version":1,"buyer":true,"catalog":"8WxCMV1qcPrB","standing":{"tier":"free","until":1807876800000,"extras":{"features":{"translate":"on"},"features_until":1807876800000}},"serial":1,"wallet":{"mint":"ihkxz7tamy","minted":1,"seq":410781632339775,"at":1807272000000,"welcomed":true,"meters":[{"name":"minutes","lots":[{"id":"ihkxz7tamy-1","reason":"signup","at":1807272000000,"signup":true,"size":30,"left":30}]},{"name":"calls","counts":[{"window":"cap.for.18000:1807272000000","used":3,"end":1807290000000},{"window":"day:2027-04-09","used":3,"end":1807282800000}]}],"zone":{"name":"Asia/Tokyo","reached":1807228800000}},"catalog_serial":2,"marked_tier":"free"}]', '{"requests":{"remaining":3,"resets_at":"2027-04-09T15:00:00Z"},"minutes":{"remaining":30},"calls":{"remaining":1,"resets_at":"2027-04-09T15:00:00Z"},"gems":{"remaining":0}}');
INSERT INTO tollgate_accounts VALUES ('fay', 66735763754872, '[2,{"type":"registered","token":"67d0ac96-c497-4fea-a11e-5135bdaa94e7","created_at":1807272000000,"version":1,"first_version":1,"catalog":"8WxCMV1qcPrB","standing":{"tier":"free"},"wallet":{"mint":"5ovklr5kqk","minted":12,"seq":3221161587660180,"at":1807272000000,"welcomed":true,"meters":[{"name":"minutes","lots":[{"id":"5ovklr5kqk-1","reason":"signup","at":1807272000000,"signup":true,"size":30,"left":30}]},{"name":"gems","lots":[{"id":"5ovklr5kqk-3","reason":"manual","at":1807272000000,"size":10,"left":10},{"id":"5ovklr5kqk-4","reason":"manual","at":1807272000000,"size":10,"left":10}],"holds":[{"id":"5ovklr5kqk-12","units":20,"until":1807358400000,"parts":[{"lot":"5ovklr5kqk-3","units":10},{"lot":"5ovklr5kqk-4","units":10}],"total":15}]}]},"overflow":["5Tq2BigHv3Gtg-SKAmZc"],"catalog_serial":2,"marked_tier":"free"}]', '{"requests":{"remaining":3,"resets_at":"2027-04-10T00:00:00Z"},"minutes":{"remaining":30},"calls":{"remaining":4,"resets_at":"2027-04-10T00:00:00Z"},"gems":{"remaining":70}}');
INSERT INTO tollgate_accounts VALUES ('hal', 58143310857895, '[2,{"type":"registered","token":"b6a97171-2bd2-4129-b4e7-065f672121a4","created_at":1807272000000,"other_refs":["TjSZfigIsmR_F0SEQ7eS"],"version":1,"first_version":1,"catalog":"8WxCMV1qcPrB","standing":{"tier":"free"},"wallet":{"mint":"ys2oqsgq6b","minted":1,"seq":4241283013054556,"at":1807272000000,"welcomed":true,"meters":[{"name":"minutes","lots":[{"id":"ys2oqsgq6b-1","reason":"signup","at":1807272000000,"signup":true,"size":30,"left":30}]},{"name":"gems","lots":[{"id":"xqgtiqfkzb-2","reason":"manual","at":1807272000000,"size":50,"left":45}],"holds":[{"id":"xqgtiqfkzb-3","units":10,"until":1807358400000,"parts":[{"lot":"xqgtiqfkzb-2","units":10}]}]}]},"catalog_serial":2}]', '{"requests":{"remaining":3,"resets_at":"2027-04-10T00:00:00Z"},"minutes":{"remaining":30},"calls":{"remaining":4,"resets_at":"2027-04-10T00:00:00Z"},"gems":{"remaining":35}}');
INSERT INTO tollgate_accounts VALUES ('ivy', 2893424237525, '[2,{"type":"registered","token":"7e3fb20b-4cdb-47cc-936d-99d65f608138","created_at":1807272000000,"version":1,"first_version":1,"imported":2,"buyer":true,"catalog":"8WxCMV1qcPrB","standing":{"tier":"max","premium":true,"valid_until":1809864000000,"billing":{"source":"NYhE8gwcN7","period":"1035","start":1807272000000,"end":1809864000000},"until":1809864000000},"serial":1,"wallet":{"mint":"nnybknzddy","minted":1,"seq":4434619999833675,"at":1807272000000,"welcomed":true,"meters":[{"name":"gems","lots":[{"id":"nnybknzddy-1","reason":"import","at":1807272000000,"size":7,"left":7}]}]},"catalog_serial":2}]', '{"requests":{"remaining":null,"resets_at":"2027-04-10T00:00:00Z"},"minutes":{"remaining":0},"calls":{"remaining":0},"gems":{"remaining":7}}');
INSERT INTO tollgate_entries VALUES ('ann', 'minutes', 3285857770038994, '2027-03-10 12:00:00+00', 30, 'signup', '', '{"credits":30,"grant":true}');
INSERT INTO tollgate_entries VALUES ('ann', 'minutes', 3285857770038995, '2027-03-10 12:00:00+00', -30, 'spend', '', '{"credits":-30,"spend":true,"draws":[{"lot":"u7mh3a6ddq-1","units":30}]}');
INSERT INTO tollgate_entries VALUES ('ann', 'minutes', 3285857770038996, '2027-03-10 12:00:00+00', 100, 'allowance', '1001', '{"credits":100,"grant":true}');
INSERT INTO tollgate_entries VALUES ('ann', 'minutes', 3285857770038997, '2027-04-09 12:00:00+00', 100, 'allowance', '1016', '{"credits":100,"grant":true}');
INSERT INTO tollgate_entries VALUES ('ann', 'minutes', 3285857770038998, '2027-04-09 12:00:00+00', 500, 'pack', '1017', '{"credits":500,"grant":true}');
INSERT INTO tollgate_entries VALUES ('ann', 'requests', 3285857770038999, '2027-04-09 12:00:00+00', -7, 'spend', '', '{"used":7,"window":"day:2027-04-09","spend":true}');
INSERT INTO tollgate_entries VALUES ('bob', 'minutes', 1038834951352918, '2027-04-09 12:00:00+00', 30, 'signup', '', '{"credits":30,"grant":true}');
INSERT INTO tollgate_entries VALUES ('cat', 'gems', 836759417704384, '2027-04-09 12:00:00+00', 2000, 'big', '1004', '{"credits":2000,"grant":true}');
INSERT INTO tollgate_entries VALUES ('cat', 'minutes', 836759417704381, '2027-03-25 12:00:00+00', 30, 'signup', '', '{"credits":30,"grant":true}');
INSERT INTO tollgate_entries VALUES ('cat', 'points', 836759417704382, '2027-03-25 12:00:00+00', 1000, 'small', '1004', '{"credits":1000,"grant":true}');
INSERT INTO tollgate_entries VALUES ('cat', 'points', 836759417704383, '2027-03-25 12:00:00+00', -100, 'spend', '', '{"credits":-100,"spend":true,"draws":[{"lot":"h2pchcffqf-2","units":100}]}');
INSERT INTO tollgate_entries VALUES ('eve', 'calls', 410781632339775, '2027-04-09 12:00:00+00', -3, 'spend', '', '{"used":3,"window":"day:2027-04-09","spend":true,"capped":[{"window":"cap.for.18000:1807272000000","units":3}]}');
INSERT INTO tollgate_entries VALUES ('eve', 'minutes', 410781632339774, '2027-04-09 12:00:00+00', 30, 'signup', '', '{"credits":30,"grant":true}');
INSERT INTO tollgate_entries VALUES ('fay', 'gems', 3221161587660170, '2027-04-09 12:00:00+00', 10, 'manual', '', '{"credits":10,"grant":true}');
INSERT INTO tollgate_entries VALUES ('fay', 'gems', 3221161587660171, '2027-04-09 12:00:00+00', 10, 'manual', '', '{"credits":10,"grant":true}');
INSERT INTO tollgate_entries VALUES ('fay', 'gems', 3221161587660172, '2027-04-09 12:00:00+00', 10, 'manual', '', '{"credits":10,"grant":true}');
INSERT INTO tollgate_entries VALUES ('fay', 'gems', 3221161587660173, '2027-04-09 12:00:00+00', 10, 'manual', '', '{"credits":10,"grant":true}');
INSERT INTO tollgate_entries VALUES ('fay', 'gems', 3221161587660174, '2027-04-09 12:00:00+00', 10, 'manual', '', '{"credits":10,"grant":true}');
INSERT INTO tollgate_entries VALUES ('fay', 'gems', 3221161587660175, '2027-04-09 12:00:00+00', 10, 'manual', '', '{"credits":10,"grant":true}');
INSERT INTO tollgate_entries VALUES ('fay', 'gems', 3221161587660176, '2027-04-09 12:00:00+00', 10, 'manual', '', '{"credits":10,"grant":true}');
INSERT INTO tollgate_entries VALUES ('fay', 'gems', 3221161587660177, '2027-04-09 12:00:00+00', 10, 'manual', '', '{"credits":10,"grant":true}');
INSERT INTO tollgate_entries VALUES ('fay', 'gems', 3221161587660178, '2027-04-09 12:00:00+00', 10, 'manual', '', '{"credits":10,"grant":true}');
INSERT INTO tollgate_entries VALUES ('fay', 'gems', 3221161587660179, '2027-04-09 12:00:00+00', 10, 'manual', '', '{"credits":10,"grant":true}');
INSERT INTO tollgate_entries VALUES ('fay', 'gems', 3221161587660180, '2027-04-09 12:00:00+00', -10, 'spend', '', '{"credits":-10,"spend":true,"draws":[{"lot":"5ovklr5kqk-2","units":10}],"rate":"chat","usage":{"input":600,"output":200}}');
INSERT INTO tollgate_entries VALUES ('fay', 'minutes', 3221161587660169, '2027-04-09 12:00:00+00', 30, 'signup', '', '{"credits":30,"grant":true}');
INSERT INTO tollgate_entries VALUES ('guest', 'minutes', 4490906042270008, '2027-04-09 12:00:00+00', 30, 'signup', '', '{"credits":30,"grant":true}');
INSERT INTO tollgate_entries VALUES ('guest', 'minutes', 4490906042270010, '2027-04-09 12:00:00+00', -30, 'merge', '', '{"credits":-30}');
INSERT INTO tollgate_entries VALUES ('guest', 'requests', 4490906042270009, '2027-04-09 12:00:00+00', -2, 'spend', '', '{"used":2,"window":"day:2027-04-09","spend":true}');
INSERT INTO tollgate_entries VALUES ('gus', 'gems', 1678928263367914, '2027-04-09 12:00:00+00', 50, 'manual', '', '{"credits":50,"grant":true}');
INSERT INTO tollgate_entries VALUES ('gus', 'gems', 1678928263367915, '2027-04-09 12:00:00+00', -5, 'spend', '', '{"credits":-5,"spend":true,"draws":[{"lot":"xqgtiqfkzb-2","units":5}]}');
INSERT INTO tollgate_entries VALUES ('gus', 'gems', 1678928263367917, '2027-04-09 12:00:00+00', -45, 'merge', '', '{"credits":-45}');
INSERT INTO tollgate_entries VALUES ('gus', 'minutes', 1678928263367913, '2027-04-09 12:00:00+00', 30, 'signup', '', '{"credits":30,"grant":true}');
INSERT INTO tollgate_entries VALUES ('gus', 'minutes', 1678928263367916, '2027-04-09 12:00:00+00', -30, 'merge', '', '{"credits":-30}');
INSERT INTO tollgate_entries VALUES ('hal', 'gems', 4241283013054556, '2027-04-09 12:00:00+00', 45, 'merge', '', '{"credits":45}');
INSERT INTO tollgate_entries VALUES ('hal', 'minutes', 4241283013054555, '2027-04-09 12:00:00+00', 30, 'signup', '', '{"credits":30,"grant":true}');
INSERT INTO tollgate_entries VALUES ('ivy', 'gems', 4434619999833675, '2027-04-09 12:00:00+00', 7, 'import', '', '{"credits":7}');
INSERT INTO tollgate_event_counter VALUES (true, 46);
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (1, 1, 'ann', 'credit_granted', '2027-03-10 12:00:00+00', '{"meter":"minutes","amount":30,"reason":"signup"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (2, 2, 'ann', 'purchase', '2027-03-10 12:00:00+00', '{"platform":"shop","environment":"production","purchase_id":"1001","product_id":"pro","expires_at":"2027-04-09T12:00:00Z","cause":"NEWS"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (3, 3, 'ann', 'tier_change', '2027-03-10 12:00:00+00', '{"expires_at":"2027-04-09T12:00:00Z","from":"free","to":"pro"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (4, 4, 'ann', 'credit_granted', '2027-03-10 12:00:00+00', '{"meter":"minutes","amount":100,"reason":"allowance"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (5, 5, 'cat', 'credit_granted', '2027-03-25 12:00:00+00', '{"meter":"minutes","amount":30,"reason":"signup"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (6, 7, 'cat', 'purchase', '2027-03-25 12:00:00+00', '{"platform":"shop","environment":"production","purchase_id":"1004","product_id":"small","expires_at":"2027-04-24T12:00:00Z","cause":"NEWS"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (7, 8, 'cat', 'tier_change', '2027-03-25 12:00:00+00', '{"expires_at":"2027-04-24T12:00:00Z","from":"free","to":"pro"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (8, 9, 'cat', 'credit_granted', '2027-03-25 12:00:00+00', '{"meter":"points","amount":1000,"reason":"small"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (9, 14, 'ann', 'renewal', '2027-04-09 12:00:00+00', '{"platform":"shop","environment":"production","purchase_id":"1001","product_id":"pro","expires_at":"2027-05-09T12:00:00Z","cause":"NEWS"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (10, 15, 'ann', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"minutes","amount":100,"reason":"allowance"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (11, 16, 'ann', 'purchase', '2027-04-09 12:00:00+00', '{"platform":"shop","environment":"production","purchase_id":"1017","product_id":"pack","cause":"verify"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (12, 17, 'ann', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"minutes","amount":500,"reason":"pack"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (13, 18, 'bob', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"minutes","amount":30,"reason":"signup"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (14, 19, 'guest', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"minutes","amount":30,"reason":"signup"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (15, 21, 'bob', 'merge', '2027-04-09 12:00:00+00', '{"from":"guest"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (16, 22, 'bob', 'manual_tier', '2027-04-09 12:00:00+00', '{"expires_at":"2027-04-10T12:00:00Z","to":"max","reason":"outage","actor":"support"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (17, 23, 'bob', 'tier_change', '2027-04-09 12:00:00+00', '{"expires_at":"2027-04-10T12:00:00Z","from":"free","to":"max"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (18, 24, '', 'purchase', '2027-04-09 12:00:00+00', '{"platform":"shop","environment":"production","purchase_id":"1022","product_id":"pack"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (19, 25, 'cat', 'tier_change', '2027-04-09 12:00:00+00', '{"expires_at":"2027-04-24T12:00:00Z","from":"pro","to":"max"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (20, 26, 'cat', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"gems","amount":2000,"reason":"big"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (21, 27, 'cat', 'purchase', '2027-04-09 12:00:00+00', '{"platform":"shop","environment":"production","purchase_id":"1028","product_id":"translate","expires_at":"2027-05-09T12:00:00Z","cause":"NEWS"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (22, 29, 'ivy', 'imported', '2027-04-09 12:00:00+00', '{}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (23, 30, 'eve', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"minutes","amount":30,"reason":"signup"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (24, 31, 'fay', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"minutes","amount":30,"reason":"signup"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (25, 32, 'gus', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"minutes","amount":30,"reason":"signup"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (26, 33, 'hal', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"minutes","amount":30,"reason":"signup"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (27, 34, 'eve', 'gift', '2027-04-09 12:00:00+00', '{"platform":"gift","purchase_id":"gift_1_tzbrmp2hqzorsr22xmpm","expires_at":"2027-04-16T12:00:00Z","cause":"given"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (28, 35, 'fay', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"gems","amount":10,"reason":"manual"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (29, 36, 'fay', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"gems","amount":10,"reason":"manual"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (30, 37, 'fay', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"gems","amount":10,"reason":"manual"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (31, 38, 'fay', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"gems","amount":10,"reason":"manual"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (32, 39, 'fay', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"gems","amount":10,"reason":"manual"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (33, 40, 'fay', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"gems","amount":10,"reason":"manual"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (34, 41, 'fay', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"gems","amount":10,"reason":"manual"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (35, 42, 'fay', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"gems","amount":10,"reason":"manual"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (36, 43, 'fay', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"gems","amount":10,"reason":"manual"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (37, 44, 'fay', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"gems","amount":10,"reason":"manual"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (38, 45, 'gus', 'credit_granted', '2027-04-09 12:00:00+00', '{"meter":"gems","amount":50,"reason":"manual"}');
INSERT INTO tollgate_events OVERRIDING SYSTEM VALUE VALUES (39, 46, 'hal', 'merge', '2027-04-09 12:00:00+00', '{"from":"gus"}');
INSERT INTO tollgate_format VALUES (2, 2);
INSERT INTO tollgate_records VALUES ('', 'catalog', 'head', 48556321641943, NULL, '[2,{"serial":2,"digest":"PJlRL6cRBFUQFvtlKKSS"}]');
INSERT INTO tollgate_records VALUES ('', 'catalog', 'in_force', 37246174466106, NULL, '[2,{"serial":2,"digest":"PJlRL6cRBFUQFvtlKKSS","fingerprint":"ZivjnH83j10","since":1807272000000,"text":"F8hfKJ8AzVlFzan2ixMr","files":{"prices.json":"xy2X07_w_--b1Zfl73Kr"},"products":{"annual":"F8hfKJ8AzVlFzan2ixMr","big":"F8hfKJ8AzVlFzan2ixMr","bundle":"E4w8dhTx9ECvwqSBhmrO","lifetime":"F8hfKJ8AzVlFzan2ixMr","max":"F8hfKJ8AzVlFzan2ixMr","pack":"F8hfKJ8AzVlFzan2ixMr","pass":"F8hfKJ8AzVlFzan2ixMr","pro":"F8hfKJ8AzVlFzan2ixMr","small":"F8hfKJ8AzVlFzan2ixMr","translate":"F8hfKJ8AzVlFzan2ixMr"},"meters":[["requests"],["minutes"],["calls"],["gems","points"]],"tiers":[["free"],["pro"],["max"]],"meters_in_use":["requests","minutes","calls","gems"],"limits":"gcDsIeIjJJZ7uqa-vVDv","earlier_limits":[{"text":"J1f0CvWZSMpTuYATwQJY","until":1805976000000}],"replaced":["l_eB1uyI88s","cJC7yBzclV4"]}]');
INSERT INTO tollgate_records VALUES ('', 'catalog', 'text/E4w8dhTx9ECvwqSBhmrO', 13964393616048, NULL, '[2,{"text":"\npolicy: {plan_change: prorate}\nrevenue: {exchange_rates: {EUR: 1.25}, commission: {shop: 20%}}\nmeters:\n  requests: {}\n  minutes: {seconds_per_unit: 60}\n  calls: {}\n  points: {refund: debt, unit_cost_usd: 0.01, model_prices: {file: prices.json, multiplier: 1000}}\nfeatures: {translate: {}}\nsignup_grants: [{meter: minutes, amount: 30}]\ntiers:\n  free: {limits: {requests: {amount: 3, per: day}, calls: {amount: 10, per: day}}, caps: {calls: {amount: 4, per: 5h}}}\n  pro: {limits: {requests: {amount: 50, per: day, trial: 5}}}\n  max: {limits: {requests: {amount: unlimited, per: day}}}\nproducts:\n  pro: {tier: pro, grants: [{meter: minutes, amount: 100, trial: 10, reason: allowance}]}\n  max: {tier: max}\n  annual: {tier: pro, grants: [{meter: minutes, amount: 800, every: month, reason: allowance}]}\n  pack: {grants: [{meter: minutes, amount: 500}]}\n  lifetime: {tier: pro}\n  pass: {tier: max, duration: 7d}\n  small: {tier: pro, grants: [{meter: points, amount: 1000}]}\n  big: {tier: max, grants: [{meter: points, amount: 5000}]}\n  translate: {addon: {features: {translate: on}, limits: {calls: 5}}}\n  bundle: {grants: [{meter: points, amount: 100}]}\n"}]');
INSERT INTO tollgate_records VALUES ('', 'catalog', 'text/F8hfKJ8AzVlFzan2ixMr', 19400528501048, NULL, '[2,{"text":"\npolicy: {plan_change: prorate}\nrevenue: {exchange_rates: {EUR: 1.25}, commission: {shop: 20%}}\nmeters:\n  requests: {}\n  minutes: {seconds_per_unit: 60}\n  calls: {}\n  gems: {renamed_from: points, refund: debt, unit_cost_usd: 0.01, model_prices: {file: prices.json, multiplier: 1000}}\nfeatures: {translate: {}}\nsignup_grants: [{meter: minutes, amount: 30}]\ntiers:\n  free: {limits: {requests: {amount: 3, per: day}, calls: {amount: 10, per: day}}, caps: {calls: {amount: 4, per: 5h}}}\n  pro: {limits: {requests: {amount: 50, per: day, trial: 5}}}\n  max: {limits: {requests: {amount: unlimited, per: day}}}\nproducts:\n  pro: {tier: pro, grants: [{meter: minutes, amount: 100, trial: 10, reason: allowance}]}\n  max: {tier: max}\n  annual: {tier: pro, grants: [{meter: minutes, amount: 800, every: month, reason: allowance}]}\n  pack: {grants: [{meter: minutes, amount: 500}]}\n  lifetime: {tier: pro}\n  pass: {tier: max, duration: 7d}\n  small: {tier: pro, grants: [{meter: gems, amount: 1000}]}\n  big: {tier: max, grants: [{meter: gems, amount: 5000}]}\n  translate: {addon: {features: {translate: on}, limits: {calls: 5}}}\n"}]');
INSERT INTO tollgate_records VALUES ('', 'catalog', 'text/J1f0CvWZSMpTuYATwQJY', 58089336670442, NULL, '[2,{"text":"\nmeters:\n  requests: {}\n  minutes: {seconds_per_unit: 60}\nsignup_grants: [{meter: minutes, amount: 30}]\ntiers:\n  free: {limits: {requests: {amount: 3, per: day}}}\n  pro: {limits: {requests: {amount: 50, per: day, trial: 5}}}\n  max: {limits: {requests: {amount: unlimited, per: day}}}\nproducts:\n  pro: {tier: pro, grants: [{meter: minutes, amount: 100, trial: 10, reason: allowance}]}\n  max: {tier: max}\n  annual: {tier: pro, grants: [{meter: minutes, amount: 800, every: month, reason: allowance}]}\n  pack: {grants: [{meter: minutes, amount: 500}]}\n  lifetime: {tier: pro}\n  pass: {tier: max, duration: 7d}\n"}]');
INSERT INTO tollgate_records VALUES ('', 'catalog', 'text/xy2X07_w_--b1Zfl73Kr', 10389616379312, NULL, '[2,{"text":"{\"chat\": {\"mode\": \"chat\", \"input_cost_per_token\": 0.00001, \"output_cost_per_token\": 0.00002}}"}]');
INSERT INTO tollgate_records VALUES ('', 'changed', 'T3F7XGZUYKSIO2J4CDY6N5SA7O', 13693875440895, '1970-01-01 00:00:00.001+00', '[2,{"use":[{"day":20917,"kind":"used","meter":"gems","tier":"free","value":"5"}]}]');
INSERT INTO tollgate_records VALUES ('', 'changed', 'shop/production/1001', 49750521415949, '2027-05-09 12:00:00+00', '[2,{"purchase":{"platform":"shop","environment":"production","id":"1001"}}]');
INSERT INTO tollgate_records VALUES ('', 'changed', 'shop/production/1004', 57626280001182, '1970-01-01 00:00:00.001+00', '[2,{"purchase":{"platform":"shop","environment":"production","id":"1004"}}]');
INSERT INTO tollgate_records VALUES ('', 'changed', 'shop/production/1005', 63308349969220, '1970-01-01 00:00:00.001+00', '[2,{"purchase":{"platform":"shop","environment":"production","id":"1005"}}]');
INSERT INTO tollgate_records VALUES ('', 'changed', 'shop/production/1006', 36630284210764, '1970-01-01 00:00:00.001+00', '[2,{"purchase":{"platform":"shop","environment":"production","id":"1006"}}]');
INSERT INTO tollgate_records VALUES ('', 'changed', 'shop/production/1028', 10079962301001, '1970-01-01 00:00:00.001+00', '[2,{"purchase":{"platform":"shop","environment":"production","id":"1028"}}]');
INSERT INTO tollgate_records VALUES ('', 'changed', 'shop/production/1035', 17199535739886, '1970-01-01 00:00:00.001+00', '[2,{"purchase":{"platform":"shop","environment":"production","id":"1035"}}]');
INSERT INTO tollgate_records VALUES ('', 'figures', '2027-03-10', 29764654359609, NULL, '[2,{"day":20887,"postings":[{"day":20887,"kind":"active_subscriptions","product":"pro","value":"1"},{"day":20887,"kind":"unpriced","product":"pro","value":"1"},{"day":20887,"kind":"used","meter":"minutes","tier":"free","value":"30"}]}]');
INSERT INTO tollgate_records VALUES ('', 'figures', '2027-03-25', 24907033265821, NULL, '[2,{"day":20902,"postings":[{"day":20902,"kind":"active_subscriptions","product":"small","value":"1"},{"day":20902,"kind":"mrr","product":"small","currency":"USD","value":"10"},{"day":20902,"kind":"payments","product":"bundle","value":"1"},{"day":20902,"kind":"payments","product":"small","value":"1"},{"day":20902,"kind":"revenue","platform":"shop","product":"bundle","currency":"EUR","value":"8"},{"day":20902,"kind":"revenue","platform":"shop","product":"small","currency":"USD","value":"10"},{"day":20902,"kind":"unpriced","product":"bundle","value":"1"},{"day":20902,"kind":"used","meter":"points","tier":"free","value":"200"},{"day":20902,"kind":"used","meter":"points","tier":"pro","value":"100"}]}]');
INSERT INTO tollgate_records VALUES ('', 'figures', '2027-04-09', 42732185725264, NULL, '[2,{"day":20917,"postings":[{"day":20917,"kind":"unpriced","product":"pack","value":"2"},{"day":20917,"kind":"unpriced","product":"pro","value":"1"},{"day":20917,"kind":"used","meter":"requests","tier":"free","value":"3"},{"day":20917,"kind":"used","meter":"requests","tier":"pro","value":"7"}]}]');
INSERT INTO tollgate_records VALUES ('', 'gathered', 'shop/production/1001', 28255287019897, NULL, '[2,{"purchase":{"platform":"shop","environment":"production","id":"1001"},"postings":[{"day":20887,"kind":"active_subscriptions","product":"pro","value":"1"},{"day":20887,"kind":"unpriced","product":"pro","value":"1"},{"day":20917,"kind":"unpriced","product":"pro","value":"1"}],"payers":{"4ZL49tpp5QM-8XAPRT5e":"D6IXTuTZ_CpFF9RgXUuu"}}]');
INSERT INTO tollgate_records VALUES ('', 'gathered', 'shop/production/1004', 41980181491612, NULL, '[2,{"purchase":{"platform":"shop","environment":"production","id":"1004"},"postings":[{"day":20902,"kind":"active_subscriptions","product":"small","value":"1"},{"day":20902,"kind":"mrr","product":"small","currency":"USD","value":"10"},{"day":20902,"kind":"payments","product":"small","value":"1"},{"day":20902,"kind":"revenue","platform":"shop","product":"small","currency":"USD","value":"10"}],"payers":{"kahKedtrHtFXPo4lMPln":"5K0CQuqA1sY9_JszY7cy"}}]');
INSERT INTO tollgate_records VALUES ('ann', 'holding', '93pOOqkRPfo5fcKDXqhp', 45923990133461, NULL, '[2,{"platform":"shop","environment":"production","id":"1001"}]');
INSERT INTO tollgate_records VALUES ('ann', 'pack', '0SpVsnEzzuSZIC2UhqP7', 36608991410503, NULL, '[2,{"platform":"shop","environment":"production","id":"1017"}]');
INSERT INTO tollgate_records VALUES ('', 'gathered', 'shop/production/1005', 16498792410804, NULL, '[2,{"purchase":{"platform":"shop","environment":"production","id":"1005"},"postings":[{"day":20902,"kind":"payments","product":"bundle","value":"1"},{"day":20902,"kind":"revenue","platform":"shop","product":"bundle","currency":"EUR","value":"8"}],"payers":{"lRAbAVkprQyLBg0FYJN5":"xm2v0atf8nkzMBB9igbm"}}]');
INSERT INTO tollgate_records VALUES ('', 'gathered', 'shop/production/1006', 54967726307486, NULL, '[2,{"purchase":{"platform":"shop","environment":"production","id":"1006"},"postings":[{"day":20902,"kind":"unpriced","product":"bundle","value":"1"}],"payers":{"lRAbAVkprQyLBg0FYJN5":"aZG8TewH6wgieYk-zEzI"}}]');
INSERT INTO tollgate_records VALUES ('', 'gathered', 'shop/production/1017', 9468921538053, NULL, '[2,{"purchase":{"platform":"shop","environment":"production","id":"1017"},"postings":[{"day":20917,"kind":"unpriced","product":"pack","value":"1"}],"payers":{"4ZL49tpp5QM-8XAPRT5e":"aZG8TewH6wgieYk-zEzI"}}]');
INSERT INTO tollgate_records VALUES ('', 'gathered', 'shop/production/1022', 36772424659851, NULL, '[2,{"purchase":{"platform":"shop","environment":"production","id":"1022"},"postings":[{"day":20917,"kind":"unpriced","product":"pack","value":"1"}]}]');
INSERT INTO tollgate_records VALUES ('', 'job', 'consumer/crm', 12063717489567, NULL, '[2,{"until":1807272180000,"progress":{"cursor":"17"}}]');
INSERT INTO tollgate_records VALUES ('', 'job', 'figures', 35071449178601, NULL, '[2,{"as_of":1807272000000,"purchases":{"done":true},"ledgers":{"done":true},"ranked_by":"ttFvj9fvDJE"}]');
INSERT INTO tollgate_records VALUES ('', 'job', 'figures/turn', 19727869560728, NULL, '[2,{"until":1807272600000,"progress":{}}]');
INSERT INTO tollgate_records VALUES ('', 'job', 'orphans_listed', 33482708229685, NULL, '[2,{}]');
INSERT INTO tollgate_records VALUES ('', 'job', 'reconcile', 37688343899591, NULL, '[2,{"until":1807272600000,"progress":{"next_at":1807358400000,"replayed_to":{"shop":1807272000000},"since":1804680000000}}]');
INSERT INTO tollgate_records VALUES ('', 'job', 'recount', 4912659325479, NULL, '[2,{"serial":2,"stamp":"8WxCMV1qcPrB","done":true}]');
INSERT INTO tollgate_records VALUES ('', 'mark', 'AVocgNtEd7vdu5Mf4uua', 23638550298890, '1970-01-01 00:00:00.001+00', '[2,{}]');
INSERT INTO tollgate_records VALUES ('', 'meter', 'calls', 47944667923844, NULL, '[2,{"decimals":0}]');
INSERT INTO tollgate_records VALUES ('', 'meter', 'gems', 17348369105298, NULL, '[2,{"decimals":0}]');
INSERT INTO tollgate_records VALUES ('', 'meter', 'minutes', 47366792148580, NULL, '[2,{"decimals":0}]');
INSERT INTO tollgate_records VALUES ('', 'meter', 'points', 5609940433307, NULL, '[2,{"decimals":0}]');
INSERT INTO tollgate_records VALUES ('', 'meter', 'requests', 31207459354451, NULL, '[2,{"decimals":0}]');
INSERT INTO tollgate_records VALUES ('', 'notification', 'shop/1003', 59105695415071, '2027-03-10 12:00:00+00', '[2,{"id":"1003","type":"NEWS","sent_at":"2027-03-10T12:00:00Z","platform":"shop","received_at":"2027-03-10T12:00:00Z","purchase":{"platform":"shop","environment":"production","id":"1001"}}]');
INSERT INTO tollgate_records VALUES ('', 'notification', 'shop/1008', 27547047628544, '2027-03-25 12:00:00+00', '[2,{"id":"1008","type":"NEWS","sent_at":"2027-03-25T12:00:00Z","platform":"shop","received_at":"2027-03-25T12:00:00Z","purchase":{"platform":"shop","environment":"production","id":"1004"}}]');
INSERT INTO tollgate_records VALUES ('', 'notification', 'shop/1011', 13160575983283, '2027-03-25 12:00:00+00', '[2,{"id":"1011","type":"NEWS","sent_at":"2027-03-25T12:00:00Z","platform":"shop","received_at":"2027-03-25T12:00:00Z","purchase":{"platform":"shop","environment":"production","id":"1005"}}]');
INSERT INTO tollgate_records VALUES ('', 'notification', 'shop/1014', 1226473227996, '2027-03-25 12:00:00+00', '[2,{"id":"1014","type":"NEWS","sent_at":"2027-03-25T12:00:00Z","platform":"shop","received_at":"2027-03-25T12:00:00Z","purchase":{"platform":"shop","environment":"production","id":"1006"}}]');
INSERT INTO tollgate_records VALUES ('', 'notification', 'shop/1019', 4715774787893, '2027-04-09 12:00:00+00', '[2,{"id":"1019","type":"NEWS","sent_at":"2027-04-09T12:00:00Z","platform":"shop","received_at":"2027-04-09T12:00:00Z","purchase":{"platform":"shop","environment":"production","id":"1001"}}]');
INSERT INTO tollgate_records VALUES ('', 'notification', 'shop/1030', 66896418506010, '2027-04-09 12:00:00+00', '[2,{"id":"1030","type":"NEWS","sent_at":"2027-04-09T12:00:00Z","platform":"shop","received_at":"2027-04-09T12:00:00Z","purchase":{"platform":"shop","environment":"production","id":"1004"}}]');
INSERT INTO tollgate_records VALUES ('', 'notification', 'shop/1032', 29480873354119, '2027-04-09 12:00:00+00', '[2,{"id":"1032","type":"NEWS","sent_at":"2027-04-09T12:00:00Z","platform":"shop","received_at":"2027-04-09T12:00:00Z","purchase":{"platform":"shop","environment":"production","id":"1028"}}]');
INSERT INTO tollgate_records VALUES ('', 'notification', 'shop/1034', 8665630197113, '2027-04-09 12:00:00+00', '[2,{"id":"1034","type":"NEWS","sent_at":"2027-04-09T12:00:00Z","platform":"shop","received_at":"2027-04-09T12:00:00Z","purchase":{"platform":"shop","environment":"production","id":"1005"}}]');
INSERT INTO tollgate_records VALUES ('', 'purchase', 'gift//gift_1_tzbrmp2hqzorsr22xmpm', 18380051197494, NULL, '[2,{"platform":"gift","environment":"","id":"gift_1_tzbrmp2hqzorsr22xmpm","kind":"gift","transactions":[{"id":"gift_1_tzbrmp2hqzorsr22xmpm","period":"gift_1_tzbrmp2hqzorsr22xmpm","product":"","token":"3C5SGOs8uzXCPRoyMDib","signed_at":1807272000000,"start":1807272000000}],"gift":{"benefits":{"features":{"translate":"on"}},"length":604800000,"once":"welcome"},"owners":{"gift_1_tzbrmp2hqzorsr22xmpm":"3C5SGOs8uzXCPRoyMDib"}}]');
INSERT INTO tollgate_records VALUES ('', 'purchase', 'shop/production/1001', 36275560988183, NULL, '[2,{"platform":"shop","environment":"production","id":"1001","kind":"subscription","transactions":[{"id":"1001","period":"1001","product":"pro","token":"4ZL49tpp5QM-8XAPRT5e","signed_at":1804680000002,"start":1804680000000,"end":1807272000000,"quantity":1},{"id":"1016","period":"1016","product":"pro","token":"4ZL49tpp5QM-8XAPRT5e","signed_at":1807272000020,"start":1807272000000,"end":1809864000000,"quantity":1,"renewal":true}],"renewals":[{"period":"1016","signed_at":1807272000020,"auto_renew":true}],"owners":{"1001":"4ZL49tpp5QM-8XAPRT5e","1016":"4ZL49tpp5QM-8XAPRT5e"},"issues":[{"period":"1001","at":1804680000000,"holder":"4ZL49tpp5QM-8XAPRT5e","lots":[{"meter":"minutes","id":"u7mh3a6ddq-2"}],"end":1807272000000},{"period":"1016","at":1807272000000,"holder":"4ZL49tpp5QM-8XAPRT5e","lots":[{"meter":"minutes","id":"u7mh3a6ddq-3"}],"end":1809864000000,"worth":{"charges":[{"product":"pro","from":1807272000000,"of_period":[1,1],"of_month":[1,1]}],"rates":[{"product":"pro","once":{"minutes":100}}],"granted":{"minutes":100}}}]}]');
INSERT INTO tollgate_records VALUES ('', 'purchase', 'shop/production/1004', 2376623466177, NULL, '[2,{"platform":"shop","environment":"production","id":"1004","kind":"subscription","transactions":[{"id":"1004","period":"1004","product":"small","token":"kahKedtrHtFXPo4lMPln","signed_at":1805976000009,"start":1805976000000,"end":1808568000000,"quantity":1},{"id":"1004/plan","period":"1004","product":"big","token":"kahKedtrHtFXPo4lMPln","signed_at":1807272000029,"start":1805976000000,"end":1808568000000,"quantity":1,"unpaid":true}],"prorations":[{"id":"1024","period":"1004","signed_at":1807272000026,"kind":"credit","product":"small","from":1807272000000,"until":1808568000000,"term":2592000000},{"id":"1025","period":"1004","signed_at":1807272000027,"kind":"charge","product":"big","from":1807272000000,"until":1808568000000,"term":2592000000}],"payments":[{"id":"1004","period":"1004","signed_at":1805976000000,"at":1805976000000,"amount":10,"currency":"USD"}],"owners":{"1004":"kahKedtrHtFXPo4lMPln"},"issues":[{"period":"1004","at":1805976000000,"holder":"kahKedtrHtFXPo4lMPln","lots":[{"meter":"points","id":"h2pchcffqf-2"},{"meter":"gems","id":"h2pchcffqf-3"}],"end":1808568000000,"worth":{"charges":[{"product":"small","from":1805976000000,"of_period":[1,1],"of_month":[1,1]},{"product":"small","from":1807272000000,"of_period":[-1296000000,2592000000],"of_month":[-1296000000,2592000000]},{"product":"big","from":1807272000000,"of_period":[1296000000,2592000000],"of_month":[1296000000,2592000000]}],"rates":[{"product":"small","once":{"points":1000}},{"product":"big","once":{"gems":5000}}],"granted":{"gems":2000,"points":1000},"allowed":[{"product":"small","from":1805976000000,"of_period":[1,1],"of_month":[1,1]},{"product":"small","from":1807272000000,"of_period":[-1296000000,2592000000],"of_month":[-1296000000,2592000000]},{"product":"big","from":1807272000000,"of_period":[1296000000,2592000000],"of_month":[1296000000,2592000000]}]}}]}]');
INSERT INTO tollgate_records VALUES ('ann', 'profile', '', 18073909236516, NULL, '{"name":"Añn"}');
INSERT INTO tollgate_records VALUES ('', 'purchase', 'shop/production/1005', 65648592947680, '2027-03-25 12:00:00+00', '[2,{"platform":"shop","environment":"production","id":"1005","kind":"one_time","transactions":[{"id":"1005","period":"1005","product":"bundle","token":"lRAbAVkprQyLBg0FYJN5","signed_at":1807272000033,"start":1805976000000,"quantity":1,"revoked_at":1807272000000,"share":100000}],"payments":[{"id":"1005","period":"1005","signed_at":1805976000000,"at":1805976000000,"amount":8,"currency":"EUR"}],"claims":{"1005":"lRAbAVkprQyLBg0FYJN5"},"issues":[{"period":"1005","at":1805976000000,"holder":"lRAbAVkprQyLBg0FYJN5","lots":[{"meter":"points","id":"3xrqoijbk2-2"}],"share":100000}]}]');
INSERT INTO tollgate_records VALUES ('', 'purchase', 'shop/production/1006', 44134321824669, '2027-03-25 12:00:00+00', '[2,{"platform":"shop","environment":"production","id":"1006","kind":"one_time","transactions":[{"id":"1006","period":"1006","product":"bundle","token":"lRAbAVkprQyLBg0FYJN5","signed_at":1805976000013,"start":1805976000000,"quantity":1}],"claims":{"1006":"lRAbAVkprQyLBg0FYJN5"},"issues":[{"period":"1006","at":1805976000000,"holder":"lRAbAVkprQyLBg0FYJN5","lots":[{"meter":"points","id":"3xrqoijbk2-3"}]}]}]');
INSERT INTO tollgate_records VALUES ('', 'purchase', 'shop/production/1017', 22219811796121, NULL, '[2,{"platform":"shop","environment":"production","id":"1017","kind":"one_time","transactions":[{"id":"1017","period":"1017","product":"pack","token":"4ZL49tpp5QM-8XAPRT5e","signed_at":1807272000021,"start":1807272000000,"quantity":1}],"owners":{"1017":"4ZL49tpp5QM-8XAPRT5e"},"issues":[{"period":"1017","at":1807272000000,"holder":"4ZL49tpp5QM-8XAPRT5e","lots":[{"meter":"minutes","id":"u7mh3a6ddq-4"}]}]}]');
INSERT INTO tollgate_records VALUES ('', 'purchase', 'shop/production/1022', 30182813827647, '2027-04-09 12:00:00+00', '[2,{"platform":"shop","environment":"production","id":"1022","kind":"one_time","transactions":[{"id":"1022","period":"1022","product":"pack","signed_at":1807272000023,"start":1807272000000,"quantity":1}]}]');
INSERT INTO tollgate_records VALUES ('', 'purchase', 'shop/production/1028', 7921078502678, NULL, '[2,{"platform":"shop","environment":"production","id":"1028","kind":"subscription","transactions":[{"id":"1028","period":"1028","product":"translate","token":"kahKedtrHtFXPo4lMPln","signed_at":1807272000031,"start":1807272000000,"end":1809864000000,"quantity":1}],"owners":{"1028":"kahKedtrHtFXPo4lMPln"},"issues":[{"period":"1028","at":1807272000000,"holder":"kahKedtrHtFXPo4lMPln","end":1809864000000,"worth":{"charges":[{"product":"translate","from":1807272000000,"of_period":[1,1],"of_month":[1,1]}],"rates":[{"product":"translate"}]}}]}]');
INSERT INTO tollgate_records VALUES ('', 'purchase', 'shop/production/1035', 24349679112369, NULL, '[2,{"platform":"shop","environment":"production","id":"1035","kind":"subscription","transactions":[{"id":"1035","period":"1035","product":"max","token":"ZuSNChsWAYpqjzs2Miyp","signed_at":1807272000036,"start":1807272000000,"end":1809864000000,"quantity":1}],"owners":{"1035":"ZuSNChsWAYpqjzs2Miyp"},"issues":[{"period":"1035","at":1807272000000,"end":1809864000000}],"credited_until":1807272000000}]');
INSERT INTO tollgate_records VALUES ('', 'renewal', 'shop/production/1001', 5177280678264, '2027-05-09 12:00:00+00', '[2,{"platform":"shop","environment":"production","id":"1001"}]');
INSERT INTO tollgate_records VALUES ('', 'renewal', 'shop/production/1004', 62765963380877, '2027-04-24 12:00:00+00', '[2,{"platform":"shop","environment":"production","id":"1004"}]');
INSERT INTO tollgate_records VALUES ('', 'renewal', 'shop/production/1028', 45778551297088, '2027-05-09 12:00:00+00', '[2,{"platform":"shop","environment":"production","id":"1028"}]');
INSERT INTO tollgate_records VALUES ('', 'renewal', 'shop/production/1035', 15851679637887, '2027-05-09 12:00:00+00', '[2,{"platform":"shop","environment":"production","id":"1035"}]');
INSERT INTO tollgate_records VALUES ('', 'task', 'shop/acknowledge', 48290453386728, '2027-04-09 12:00:08+00', '[2,{"id":"acknowledge","data":"owed","deadline":"2027-04-10T12:00:00Z","platform":"shop","tries":1}]');
INSERT INTO tollgate_records VALUES ('', 'token', '3C5SGOs8uzXCPRoyMDib', 22079669104414, NULL, '[2,{"account":"eve"}]');
INSERT INTO tollgate_records VALUES ('', 'token', '4ZL49tpp5QM-8XAPRT5e', 41879847981575, NULL, '[2,{"account":"ann"}]');
INSERT INTO tollgate_records VALUES ('', 'token', '5CcEub-S4dz13alQpNmb', 45851484286409, NULL, '[2,{"account":"fay"}]');
INSERT INTO tollgate_records VALUES ('', 'token', 'AVocgNtEd7vdu5Mf4uua', 59766994018175, NULL, '[2,{"account":"hal"}]');
INSERT INTO tollgate_records VALUES ('', 'token', 'G78bVE_tLReYTKR5YH8g', 21720356094102, NULL, '[2,{"account":"bob"}]');
INSERT INTO tollgate_records VALUES ('', 'token', 'IYM0IrCQEsQZzxm0klUC', 56068633999828, NULL, '[2,{"account":"bob"}]');
INSERT INTO tollgate_records VALUES ('', 'token', 'TjSZfigIsmR_F0SEQ7eS', 13312892370587, NULL, '[2,{"account":"hal"}]');
INSERT INTO tollgate_records VALUES ('', 'token', 'ZuSNChsWAYpqjzs2Miyp', 34527352565711, NULL, '[2,{"account":"ivy"}]');
INSERT INTO tollgate_records VALUES ('', 'token', 'kahKedtrHtFXPo4lMPln', 20074618755985, NULL, '[2,{"account":"cat"}]');
INSERT INTO tollgate_records VALUES ('', 'token', 'lRAbAVkprQyLBg0FYJN5', 25980449547025, NULL, '[2,{"account":"","waiting":[{"platform":"shop","environment":"production","id":"1005"},{"platform":"shop","environment":"production","id":"1006"}]}]');
INSERT INTO tollgate_records VALUES ('', 'tombstone', '1vhwNWNoyTXL9cyt4NP7', 56017687882350, NULL, '[2,{"version":2,"seq":4490906042270010,"created_at":1807272000000,"welcomed":true,"use":[{"meter":"requests","counts":[{"window":"day:2027-04-09","used":2,"end":1807315200000,"passed":2}]}]}]');
INSERT INTO tollgate_records VALUES ('', 'tombstone', 'RoLzZg90Tnm0RqPlJDbG', 58422480810833, NULL, '[2,{"version":2,"seq":1678928263367917,"created_at":1807272000000,"welcomed":true}]');
INSERT INTO tollgate_records VALUES ('', 'tombstone', 'WlBI48rzBBuyNcier72G', 54337969507419, NULL, '[2,{"version":2,"seq":1491445010637096,"created_at":1807272000000,"welcomed":true,"use":[{"meter":"requests","counts":[{"window":"day:2027-04-09","used":1,"end":1807315200000}]}]}]');
INSERT INTO tollgate_records VALUES ('', 'tombstone', 'uXo8bUWYiBCWmJtX-wlF', 20476950138473, NULL, '[2,{"version":2,"seq":3685988411465779,"created_at":1805976000000,"welcomed":true,"debts":[{"meter":"gems","units":100}],"spent":[{"purchase":{"platform":"shop","environment":"production","id":"1005"},"lots":[{"meter":"points","id":"3xrqoijbk2-2","reason":"bundle","at":1805976000000,"size":100,"left":0,"share":100000,"owes":true,"owed":100}]},{"purchase":{"platform":"shop","environment":"production","id":"1006"},"lots":[{"meter":"points","id":"3xrqoijbk2-3","reason":"bundle","at":1805976000000,"size":100,"left":0}]}]}]');
INSERT INTO tollgate_records VALUES ('', 'transaction', '7zLMXCt8Ygk9PsSESzag/93pOOqkRPfo5fcKDXqhp', 68481100212853, NULL, '[2,{"platform":"shop","environment":"production","id":"1001"}]');
INSERT INTO tollgate_records VALUES ('', 'transaction', '8A8ue8pl6fhAn9s7zd-g/3mwQunk1vfLQ8gaJ8f7h', 44784957505579, NULL, '[2,{"platform":"shop","environment":"production","id":"1022"}]');
INSERT INTO tollgate_records VALUES ('', 'transaction', '9Gcz4WGZV_9btR6gJyot/NYhE8gwcN71N5jBYmz2z', 2250766627580, NULL, '[2,{"platform":"shop","environment":"production","id":"1035"}]');
INSERT INTO tollgate_records VALUES ('', 'transaction', 'R4xP-xy86jeVanSObBnY/T0MKkkh5tpkIJYXuNpsR', 25170662553528, NULL, '[2,{"platform":"shop","environment":"production","id":"1006"}]');
INSERT INTO tollgate_records VALUES ('', 'transaction', '_mdf56rugwtv7Qm2TgNP/93pOOqkRPfo5fcKDXqhp', 24439332848523, NULL, '[2,{"platform":"shop","environment":"production","id":"1001"}]');
INSERT INTO tollgate_records VALUES ('', 'transaction', 'dSXF33T2AfPXuvlQCrd1/e7rPHH8asDaq4a7_2R8c', 25872146825850, NULL, '[2,{"platform":"shop","environment":"production","id":"1004"}]');
INSERT INTO tollgate_records VALUES ('', 'transaction', 'dZkqWsZ_9kTTBjl2wu_9/e7rPHH8asDaq4a7_2R8c', 64469060072172, NULL, '[2,{"platform":"shop","environment":"production","id":"1004"}]');
INSERT INTO tollgate_records VALUES ('', 'transaction', 'f4YbzuGF3gATd9eeCK9i/1cwfGTPFCeiHDNhEqQVX', 46463475933065, NULL, '[2,{"platform":"shop","environment":"production","id":"1005"}]');
INSERT INTO tollgate_records VALUES ('', 'transaction', 'pzBgr7Ye_ht8gXZF0Aw0/H0USyPMxVxZUS7KqG6vW', 49899265239890, NULL, '[2,{"platform":"shop","environment":"production","id":"1028"}]');
INSERT INTO tollgate_records VALUES ('', 'transaction', 'sKtijJ4UYhhGxYtOs1Bg/0SpVsnEzzuSZIC2UhqP7', 59459952568394, NULL, '[2,{"platform":"shop","environment":"production","id":"1017"}]');
INSERT INTO tollgate_records VALUES ('ann', 'gathered', '', 12708203692647, '1970-01-01 00:00:00.001+00', '[2,{"seq":3285857770038999,"use":[{"kind":"used","meter":"minutes","value":"30"},{"kind":"used","meter":"requests","value":"7"}],"paid":[{"kind":"unpriced","value":"3"}]}]');
INSERT INTO tollgate_records VALUES ('ann', 'grant', 'u7mh3a6ddq-1', 56270743989293, NULL, '[2,{"meter":"minutes","id":"u7mh3a6ddq-1","reason":"signup","at":1804680000000,"signup":true,"size":30,"left":0}]');
INSERT INTO tollgate_records VALUES ('ann', 'hold', 'u7mh3a6ddq-5', 54554796401678, '2027-04-09 13:00:00+00', '[2,{"meter":"minutes","ttl":3600000}]');
INSERT INTO tollgate_records VALUES ('ann', 'refresh', 'qA3MqcF01fYopeCoX2vx007GZekTwlGzz7qzwpPtouk', 64505331239989, '2027-06-08 12:00:00+00', '{"salt":"AZh4PM8HU4Ts6yAVa3GrFMMlYGJF9GAj","generation":0,"version":2}');
INSERT INTO tollgate_records VALUES ('ann', 'result', 'backend/first', 58839692434085, NULL, '[2,{"request":"rVn4Nrz8rb6Aq2Vb2zyJ","meter":"requests","balance":{"limit":50,"used":7,"resets_at":1807315200000},"seq":3285857770038999,"units":7}]');
INSERT INTO tollgate_records VALUES ('ann', 'standing', '', 53671536622738, '2027-05-09 12:00:00+00', '[2,{"serial":3,"tier":"pro","valid_until":1809864000000,"source":{"platform":"shop","environment":"production","id":"1001","kind":"subscription","product":"pro"},"subscriptions":[{"platform":"shop","environment":"production","id":"1001","product":"pro","status":"active","start":1807272000000,"end":1809864000000,"auto_renew":true}]}]');
INSERT INTO tollgate_records VALUES ('bob', 'attempts', 'restore_by_id', 46859619136404, NULL, '[2,{"count":10,"until":1807275600000}]');
INSERT INTO tollgate_records VALUES ('bob', 'gathered', '', 2690534346610, '1970-01-01 00:00:00.001+00', '[2,{"seq":1038834951352918,"use":[{"kind":"used","meter":"requests","value":"2"}]}]');
INSERT INTO tollgate_records VALUES ('bob', 'merged', 'guest', 17373962094578, NULL, '[2,{"lives":[{"mint":"ne2uzpktav","last":4490906042270010,"merger":{"from":"signup:0","to":"signup:0","signups":[{"lots":["ne2uzpktav-1"]}]}}]}]');
INSERT INTO tollgate_records VALUES ('bob', 'standing', '', 67693535243418, '2027-04-10 12:00:00+00', '[2,{"serial":1,"tier":"max","valid_until":1807358400000}]');
INSERT INTO tollgate_records VALUES ('cat', 'gathered', '', 1985955222982, '1970-01-01 00:00:00.001+00', '[2,{"seq":836759417704383,"use":[{"kind":"used","meter":"points","value":"100"}],"paid":[{"kind":"payments","value":"1"},{"kind":"revenue","platform":"shop","currency":"USD","value":"10"}]}]');
INSERT INTO tollgate_records VALUES ('cat', 'holding', 'H0USyPMxVxZUS7KqG6vW', 29385572847596, NULL, '[2,{"platform":"shop","environment":"production","id":"1028"}]');
INSERT INTO tollgate_records VALUES ('cat', 'holding', 'e7rPHH8asDaq4a7_2R8c', 1623939525429, NULL, '[2,{"platform":"shop","environment":"production","id":"1004"}]');
INSERT INTO tollgate_records VALUES ('cat', 'standing', '', 47654914161508, '2027-04-24 12:00:00+00', '[2,{"serial":3,"tier":"max","valid_until":1808568000000,"source":{"platform":"shop","environment":"production","id":"1004","kind":"subscription","product":"big"},"subscriptions":[{"platform":"shop","environment":"production","id":"1028","product":"translate","status":"active","start":1807272000000,"end":1809864000000,"auto_renew":true},{"platform":"shop","environment":"production","id":"1004","product":"big","status":"active","start":1805976000000,"end":1808568000000,"auto_renew":true}]}]');
INSERT INTO tollgate_records VALUES ('eve', 'holding', 'osS1OW5NYEmhnZdwqEjA', 24201480157488, NULL, '[2,{"platform":"gift","environment":"","id":"gift_1_tzbrmp2hqzorsr22xmpm"}]');
INSERT INTO tollgate_records VALUES ('eve', 'mark', '410781632339775', 24581793292967, '1970-01-01 00:00:00.001+00', '[2,{"from":410781632339775,"tier":"free"}]');
INSERT INTO tollgate_records VALUES ('eve', 'standing', '', 41350931323984, '2027-04-16 12:00:00+00', '[2,{"serial":1,"gifts":[{"id":"gift_1_tzbrmp2hqzorsr22xmpm","benefits":{"features":{"translate":"on"}},"length":604800000,"once":"welcome","given_at":1807272000000,"start":1807272000000,"end":1807876800000}]}]');
INSERT INTO tollgate_records VALUES ('fay', 'grant', '5ovklr5kqk-2', 50297765929824, NULL, '[2,{"meter":"gems","id":"5ovklr5kqk-2","reason":"manual","at":1807272000000,"size":10,"left":0}]');
INSERT INTO tollgate_records VALUES ('fay', 'hold', '5ovklr5kqk-12', 16463491246923, '2027-04-10 12:00:00+00', '[2,{"meter":"gems","ttl":86400000}]');
INSERT INTO tollgate_records VALUES ('fay', 'mark', '3221161587660180', 35665664253449, '1970-01-01 00:00:00.001+00', '[2,{"from":3221161587660180,"tier":"free"}]');
INSERT INTO tollgate_records VALUES ('fay', 'overflow', '5Tq2BigHv3Gtg-SKAmZc', 62580345467130, NULL, '[2,{"meter":"gems","lots":[{"id":"5ovklr5kqk-5","reason":"manual","at":1807272000000,"size":10,"left":10},{"id":"5ovklr5kqk-6","reason":"manual","at":1807272000000,"size":10,"left":10},{"id":"5ovklr5kqk-7","reason":"manual","at":1807272000000,"size":10,"left":10},{"id":"5ovklr5kqk-8","reason":"manual","at":1807272000000,"size":10,"left":10},{"id":"5ovklr5kqk-9","reason":"manual","at":1807272000000,"size":10,"left":10},{"id":"5ovklr5kqk-10","reason":"manual","at":1807272000000,"size":10,"left":10},{"id":"5ovklr5kqk-11","reason":"manual","at":1807272000000,"size":10,"left":10}]}]');
INSERT INTO tollgate_records VALUES ('fay', 'own_key', 'KZWCOS4KZRKQJ2UY7WCCGFTYAS', 35240170632404, '2027-04-09 12:00:00+00', '[2,{"request":"-NnoppzVxdCg3k6wDyuM","meter":"gems","balance":{"credits":90},"seq":3221161587660180,"units":10}]');
INSERT INTO tollgate_records VALUES ('guest', 'gathered', '', 47427512773559, NULL, '[2,{"seq":4490906042270010}]');
INSERT INTO tollgate_records VALUES ('guest', 'successor', '', 27151480411380, NULL, '[2,{"account":"bob"}]');
INSERT INTO tollgate_records VALUES ('gus', 'gathered', '', 58343508025640, NULL, '[2,{"seq":1678928263367917}]');
INSERT INTO tollgate_records VALUES ('gus', 'result', 'backend/upload', 51683427027287, NULL, '[2,{"request":"zGecXmO_sbav85SpviWC","meter":"gems","balance":{"credits":45},"seq":1678928263367915,"units":5}]');
INSERT INTO tollgate_records VALUES ('gus', 'successor', '', 25971122959304, NULL, '[2,{"account":"hal"}]');
INSERT INTO tollgate_records VALUES ('hal', 'gathered', '', 68821472976051, '1970-01-01 00:00:00.001+00', '[2,{"use":[{"kind":"used","meter":"gems","value":"5"}]}]');
INSERT INTO tollgate_records VALUES ('hal', 'hold', 'xqgtiqfkzb-3', 25306034143441, '2027-04-10 12:00:00+00', '[2,{"meter":"gems","ttl":86400000}]');
INSERT INTO tollgate_records VALUES ('hal', 'merged', 'gus', 642739580594, NULL, '[2,{"lives":[{"mint":"xqgtiqfkzb","last":1678928263367917,"merger":{"from":"signup:0","to":"signup:0","signups":[{"lots":["xqgtiqfkzb-1"]}]}}]}]');
INSERT INTO tollgate_records VALUES ('hal', 'result', 'backend/upload', 2209398335036, NULL, '[2,{"request":"zGecXmO_sbav85SpviWC","meter":"gems","balance":{"credits":45},"seq":1678928263367915,"units":5}]');
INSERT INTO tollgate_records VALUES ('ivy', 'holding', 'NYhE8gwcN71N5jBYmz2z', 63791531752635, NULL, '[2,{"platform":"shop","environment":"production","id":"1035"}]');
INSERT INTO tollgate_records VALUES ('ivy', 'standing', '', 8847619855899, '2027-05-09 12:00:00+00', '[2,{"serial":1,"tier":"max","valid_until":1809864000000,"source":{"platform":"shop","environment":"production","id":"1035","kind":"subscription","product":"max"},"subscriptions":[{"platform":"shop","environment":"production","id":"1035","product":"max","status":"active","start":1807272000000,"end":1809864000000,"auto_renew":true}]}]');
SELECT pg_catalog.setval('tollgate_events_id_seq', 39, true);
ALTER TABLE ONLY tollgate_accounts
    ADD CONSTRAINT tollgate_accounts_pkey PRIMARY KEY (id);
ALTER TABLE ONLY tollgate_entries
    ADD CONSTRAINT tollgate_entries_pkey PRIMARY KEY (account, meter, seq);
ALTER TABLE ONLY tollgate_event_counter
    ADD CONSTRAINT tollgate_event_counter_pkey PRIMARY KEY (single);
ALTER TABLE ONLY tollgate_events
    ADD CONSTRAINT tollgate_events_pkey PRIMARY KEY (id);
ALTER TABLE ONLY tollgate_format
    ADD CONSTRAINT tollgate_format_pkey PRIMARY KEY (version);
ALTER TABLE ONLY tollgate_records
    ADD CONSTRAINT tollgate_records_pkey PRIMARY KEY (account, kind, id);
CREATE INDEX tollgate_events_by_account ON tollgate_events USING btree (account, seq);
CREATE UNIQUE INDEX tollgate_events_by_seq ON tollgate_events USING btree (seq) WHERE (seq IS NOT NULL);
CREATE INDEX tollgate_events_by_type ON tollgate_events USING btree (type, seq) WHERE (seq IS NOT NULL);
CREATE INDEX tollgate_events_unnumbered ON tollgate_events USING btree (id) WHERE (seq IS NULL);
CREATE INDEX tollgate_records_by_time ON tollgate_records USING btree (kind, at, account, id) WHERE (at IS NOT NULL);
