package postgres_test

import (
	"context"
	"encoding/hex"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tollgate/tollgate/store"
	"github.com/tollgate/tollgate/testdata/testenv"
)

// atCommit has the server run a statement when a transaction that wrote to a table commits.
func atCommit(t *testing.T, pool *pgxpool.Pool, table, statement string) {
	exec(t, pool, `CREATE FUNCTION `+table+`_hook() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN `+statement+`; RETURN NULL; END $$;
		CREATE CONSTRAINT TRIGGER hook AFTER INSERT OR UPDATE ON `+table+` INITIALLY DEFERRED
		FOR EACH ROW EXECUTE FUNCTION `+table+`_hook()`)
}

func TestSpendKeepsEveryField(t *testing.T) {
	t.Parallel()
	s, _ := fresh(t)
	at := time.Date(2031, 2, 3, 4, 5, 6, 7e6, time.UTC)
	change := spend(t, s, "ann", "k")
	account, entry, record := &change.Accounts[0].Account, &change.Entries[0], &change.Records[0].Record
	account.State, account.Balances = []byte(`{ "b":1, "a":"\u0000" }`), []byte(`{"z": 1.50, "a": 2}`)
	entry.At, entry.Reason, entry.Detail = at, "it's", []byte(`[ 1 ]`)
	record.Time = at.Add(time.Hour)
	require.NoError(t, s.Commit(t.Context(), change))

	got := read(t, s, "ann", record.Key)
	account.Rev, record.Rev = account.Rev+1, got.Records[0].Rev
	assert.Equal(t, store.Snapshot{Account: *account, Records: []store.Record{*record}}, got)
	entries, err := s.Entries(t.Context(), store.EntryQuery{Everything: true, Limit: 9})
	require.NoError(t, err)
	assert.Equal(t, change.Entries, entries)

	keyless := spend(t, s, "ann", "keyless")
	keyless.Records = nil
	require.NoError(t, s.Commit(t.Context(), keyless))
	records, err := s.Records(t.Context(), store.RecordQuery{Scope: store.Everything, Limit: 9})
	require.NoError(t, err)
	assert.Equal(t, got.Records, records)
}

func TestTextInASpendStaysText(t *testing.T) {
	t.Parallel()
	s, _ := fresh(t)
	fields := map[string]func(c *store.Change, text string){
		"state":     func(c *store.Change, text string) { c.Accounts[0].State = []byte(text) },
		"meter":     func(c *store.Change, text string) { c.Entries[0].Meter = text },
		"reason":    func(c *store.Change, text string) { c.Entries[0].Reason = text },
		"reference": func(c *store.Change, text string) { c.Entries[0].Reference = text },
		"detail":    func(c *store.Change, text string) { c.Entries[0].Detail = []byte(text) },
		"kind":      func(c *store.Change, text string) { c.Records[0].Kind = store.Kind(text) },
		"key":       func(c *store.Change, text string) { c.Records[0].ID = text },
		"body":      func(c *store.Change, text string) { c.Records[0].Body = []byte(text) },
		"account": func(c *store.Change, text string) {
			create(t, s, text)
			*c = spend(t, s, text, "")
		},
	}
	for _, text := range []string{"1\x1c2", "1\x1d2", "1\x1e2", "1\x1f2", `{"é,\"}`, "NULL", " "} {
		for name, set := range fields {
			id := name + hex.EncodeToString([]byte(text))
			create(t, s, id)
			change := spend(t, s, id, "")
			set(&change, text)
			require.NoError(t, s.Commit(t.Context(), change), "%s %q", name, text)

			account, record, entry := change.Accounts[0].Account, change.Records[0].Record, change.Entries[0]
			got := read(t, s, account.ID, record.Key)
			account.Rev, record.Rev = account.Rev+1, got.Records[0].Rev
			assert.Equal(t, store.Snapshot{Account: account, Records: []store.Record{record}}, got, "%s %q", name, text)
			entries, err := s.Entries(t.Context(), store.EntryQuery{Before: store.EntryKey{Account: account.ID, Meter: entry.Meter}, Limit: 9})
			require.NoError(t, err)
			assert.Equal(t, change.Entries, entries, "%s %q", name, text)
		}
	}
}

func TestSeveralSpendsInOneChange(t *testing.T) {
	t.Parallel()
	eachShape(t, func(t *testing.T, shape func(store.Change) store.Change) {
		s, _ := fresh(t)
		require.NoError(t, s.Commit(t.Context(), spend(t, s, "ann", "old")))
		change, second := spend(t, s, "ann", "one"), spend(t, s, "ann", "two")
		second.Entries[0].Seq++
		change.Entries, change.Records = append(change.Entries, second.Entries...), append(change.Records, second.Records...)
		for _, key := range []string{"old", "fresh"} {
			replacing := store.Record{Key: resultKey("ann", key), Rev: store.AnyRev, Body: []byte(`"` + key + `"`)}
			change.Records = append(change.Records, store.RecordWrite{Record: replacing})
		}
		require.NoError(t, s.Commit(t.Context(), shape(change)))

		assert.ElementsMatch(t, []string{"old", "one", "two"}, annsLedger(t, s))
		for key, body := range map[string]string{"one": `{}`, "two": `{}`, "old": `"old"`, "fresh": `"fresh"`} {
			assert.Equal(t, body, string(read(t, s, "ann", resultKey("ann", key)).Records[0].Body))
		}
	})
}

func TestConflictsWriteNothing(t *testing.T) {
	t.Parallel()
	eachShape(t, func(t *testing.T, shape func(store.Change) store.Change) {
		s, _ := fresh(t)
		first, staleRev := spend(t, s, "ann", "first"), spend(t, s, "ann", "stale")
		require.NoError(t, s.Commit(t.Context(), first))
		staleRev.Entries[0].Seq++
		takenSeq := spend(t, s, "ann", "taken")
		takenSeq.Entries[0].Seq--

		for _, change := range []store.Change{staleRev, takenSeq, spend(t, s, "ann", "first")} {
			require.ErrorIs(t, s.Commit(t.Context(), shape(change)), store.ErrConflict)
		}
		after := read(t, s, "ann", resultKey("ann", "stale"), resultKey("ann", "taken"))
		assert.Equal(t, first.Accounts[0].Rev+1, after.Account.Rev)
		assert.Zero(t, after.Records[0].Rev+after.Records[1].Rev)
		assert.Equal(t, []string{"first"}, annsLedger(t, s))
	})
}

func TestLostAnswerIsNeitherAConflictNorRetried(t *testing.T) {
	t.Parallel()
	eachShape(t, func(t *testing.T, shape func(store.Change) store.Change) {
		proxy := testenv.NewProxy(t, testenv.PostgresURL(t))
		s := open(t, proxy.URL)
		create(t, s, "ann")
		change := shape(spend(t, s, "ann", "lost-answer"))

		proxy.LoseAnswer("lost-answer")
		err := s.Commit(t.Context(), change)
		require.Error(t, err)
		assert.NotErrorIs(t, err, store.ErrConflict, "sending it again would have conflicted")
		assert.Equal(t, []string{"lost-answer"}, annsLedger(t, s))
	})
}

func TestOutageEndsByItself(t *testing.T) {
	t.Parallel()
	proxy := testenv.NewProxy(t, testenv.PostgresURL(t))
	s := open(t, proxy.URL)
	create(t, s, "ann")
	change := spend(t, s, "ann", "k")

	proxy.Cut()
	_, err := s.Read(t.Context(), "ann")
	require.Error(t, err, "an outage is not a miss")
	err = s.Commit(t.Context(), change)
	require.Error(t, err)
	assert.NotErrorIs(t, err, store.ErrConflict)

	proxy.Restore()
	assert.NoError(t, s.Commit(t.Context(), change))
}

func TestFailureAtTheLastMomentIsReported(t *testing.T) {
	t.Parallel()
	for code, conflict := range map[string]bool{"disk_full": false, "serialization_failure": true, "deadlock_detected": true} {
		s, pool := fresh(t)
		atCommit(t, pool, "tollgate_entries", "RAISE "+code)
		for _, change := range []store.Change{spend(t, s, "ann", "k"), withEvent(spend(t, s, "ann", "k"), "ann", "spent")} {
			err := s.Commit(t.Context(), change)
			require.ErrorContains(t, err, code)
			if conflict {
				assert.ErrorIs(t, err, store.ErrConflict)
			} else {
				assert.NotErrorIs(t, err, store.ErrConflict)
			}
		}
	}
}

func TestCommitsWaitForTheDisk(t *testing.T) {
	t.Parallel()
	for setting, want := range map[string]string{"off": "on", "remote_apply": "remote_apply"} {
		url := testenv.PostgresURL(t) + "&synchronous_commit=" + setting
		s, pool := open(t, url), hostPool(t, url+"&pool_max_conns=1")
		create(t, s, "ann")
		exec(t, pool, `CREATE TABLE seen (setting text)`)
		for _, table := range []string{"tollgate_entries", "tollgate_event_counter"} {
			atCommit(t, pool, table, `INSERT INTO seen VALUES (current_setting('synchronous_commit'))`)
		}

		require.NoError(t, s.Commit(t.Context(), spend(t, s, "ann", "spend")))
		require.NoError(t, s.Commit(t.Context(), withEvent(spend(t, s, "ann", "general"), "ann", "spent")))
		require.Len(t, eventTypes(t, s, 0), 1)
		tx := begin(t, pool, "")
		require.NoError(t, s.Join(tx).Commit(t.Context(), spend(t, s, "ann", "joined")))
		require.NoError(t, tx.Commit(t.Context()))

		assert.Equal(t, []string{want, want, want, want}, value[[]string](t, pool, `SELECT array_agg(setting) FROM seen`))
		assert.Equal(t, setting, value[string](t, pool, `SHOW synchronous_commit`), "the session is left as it was")
	}
}

func TestRowsAreLockedInOrderOfID(t *testing.T) {
	t.Parallel()
	s, pool := fresh(t)
	ann, bob := read(t, s, "ann").Account, read(t, s, "bob").Account
	holder := begin(t, pool, "")
	read(t, s.Join(holder), "ann")

	done := make(chan error, 1)
	go func() {
		done <- s.Commit(context.Background(), store.Change{Accounts: []store.AccountWrite{{Account: bob}, {Account: ann}}})
	}()
	awaitBlockedBy(t, pool, holder)
	exec(t, pool, `SELECT FROM tollgate_accounts WHERE id = 'bob' FOR UPDATE NOWAIT`)
	require.NoError(t, holder.Rollback(t.Context()))
	assert.NoError(t, <-done)
}
