package entitlements_test

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ent "github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/internal/bridge"
	"github.com/tollgate/tollgate/store"
	"github.com/tollgate/tollgate/store/memory"
	"github.com/tollgate/tollgate/store/postgres"
	"github.com/tollgate/tollgate/store/sqlite"
	"github.com/tollgate/tollgate/testdata/testenv"
)

const formatOne = "../testdata/formats/1"

// sampleDatabase is a SQL database that a test can open in either way, and change behind the store's back.
type sampleDatabase struct {
	open, openReadOnly func() store.Store
	execute            func(statements string)
}

func closing[S interface{ Close() error }](t *testing.T) func(S, error) S {
	return func(s S, err error) S {
		require.NoError(t, err)
		t.Cleanup(func() { assert.NoError(t, s.Close()) })
		return s
	}
}

// eachFirstDatabase runs test on the first release's samples.
func eachFirstDatabase(t *testing.T, test func(*testing.T, sampleDatabase, sample)) {
	s := samples(t)[formatOne]
	t.Run("sqlite", func(t *testing.T) {
		path, opened := filepath.Join(t.TempDir(), "tollgate.db"), closing[*sqlite.Store](t)
		require.NoError(t, os.WriteFile(path, sampleFile(t, formatOne, "tollgate.sqlite"), 0o600))
		test(t, sampleDatabase{
			open:         func() store.Store { return opened(sqlite.Open(t.Context(), path)) },
			openReadOnly: func() store.Store { return opened(sqlite.OpenReadOnly(t.Context(), path)) },
			execute: func(statements string) {
				_, err := opened(sqlite.Open(t.Context(), path)).DB().ExecContext(t.Context(), statements)
				require.NoError(t, err)
			},
		}, s)
	})
	t.Run("postgres", func(t *testing.T) {
		url, opened := testenv.PostgresURL(t), closing[*postgres.Store](t)
		testenv.ExecPostgres(t, url, "SET check_function_bodies = false;\n"+string(sampleFile(t, formatOne, "postgres.sql")))
		test(t, sampleDatabase{
			open:         func() store.Store { return opened(postgres.Open(t.Context(), url+"&pool_max_conns=2")) },
			openReadOnly: func() store.Store { return opened(postgres.OpenReadOnly(t.Context(), url+"&pool_max_conns=2")) },
			execute:      func(statements string) { testenv.ExecPostgres(t, url, statements) },
		}, s)
	})
}

func TestARunningProcessStopsWhenALaterReleaseShutsItOut(t *testing.T) {
	eachFirstDatabase(t, func(t *testing.T, d sampleDatabase, s sample) {
		w := worldOn(t.Context(), t, d.open(), s.Catalog, ent.Config{})
		w.at(s.At)
		d.execute(`ALTER TABLE tollgate_accounts ADD COLUMN extra text; UPDATE tollgate_format SET migrated_to = 3`)
		w.user("ann").spend("minutes", 1)
		assert.NotNil(t, d.open(), "a migration that only adds shuts nobody out")
		row, err := w.db.Read(w.ctx, "ann")
		require.NoError(t, err)

		d.execute(`UPDATE tollgate_format SET version = 3`)
		_, spendErr := w.Consume(w.ctx, "ann", "minutes", ent.Count(1))
		_, statusErr := w.Status(w.ctx, "ann")
		_, missErr := w.Access(w.ctx, "nobody")
		_, auditErr := w.Audit(w.ctx)
		_, _, eventsErr := w.Events(w.ctx, ent.EventQuery{})
		for _, err := range []error{spendErr, statusErr, missErr, auditErr, eventsErr} {
			require.ErrorIs(t, err, ent.ErrUnavailable)
			require.ErrorIs(t, err, store.ErrNewerFormat)
		}
		inFlight := store.Change{Accounts: []store.AccountWrite{{Account: row.Account}}}
		require.ErrorIs(t, w.db.Commit(w.ctx, inFlight), store.ErrNewerFormat)
		inFlight.Entries = []store.Entry{{EntryKey: store.EntryKey{Account: "ann", Meter: "minutes", Seq: 999}, At: t0}}
		require.ErrorIs(t, w.db.Commit(w.ctx, inFlight), store.ErrNewerFormat)
	})
}

func TestARowFromALaterReleaseIsRefusedAndKept(t *testing.T) {
	for name, edit := range map[string][2]string{
		"a new field":        {`{`, `{"gifts":1,`},
		"a new nested field": {`"wallet":{`, `"wallet":{"caps":[],`},
		"a later format":     {`[2,`, `[3,`},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, plans)
			w.user("u")
			before, err := w.db.Read(w.ctx, "u")
			require.NoError(t, err)
			row := before.Account
			row.State = bytes.Replace(row.State, []byte(edit[0]), []byte(edit[1]), 1)
			require.NoError(t, w.db.Commit(w.ctx, store.Change{Accounts: []store.AccountWrite{{Account: row}}}))

			_, err = w.Consume(w.ctx, "u", "minutes", ent.Count(1))
			require.ErrorIs(t, err, ent.ErrUnavailable)
			require.ErrorIs(t, err, store.ErrNewerFormat)
			after, err := w.db.Read(w.ctx, "u")
			require.NoError(t, err)
			assert.Equal(t, row.State, after.Account.State)
			w.user("other").spend("minutes", 1)
		})
	}
}

func TestAPurchaseWithAnUnknownFieldIsRefused(t *testing.T) {
	w := newWorld(t, plans)
	orphan := w.user("u").buy("pack").carrying("")
	w.notify(orphan)
	records, err := w.db.Records(w.ctx, store.RecordQuery{After: store.Key{Kind: store.KindPurchase}, Limit: 1})
	require.NoError(t, err)
	records[0].Body = bytes.Replace(records[0].Body, []byte(`{`), []byte(`{"price":1,`), 1)
	require.NoError(t, w.db.Commit(w.ctx, store.Change{Records: []store.RecordWrite{{Record: records[0]}}}))
	require.ErrorIs(t, w.Notify(w.ctx, shop, nil, w.notification(orphan.refunded(t0))), store.ErrNewerFormat)
}

// plainStore has the methods that the first release asked for, and no more.
type plainStore struct{ store.Store }

func TestAStoreWrittenForTheFirstReleaseWorksAndFencesIt(t *testing.T) {
	eachFirstDatabase(t, func(t *testing.T, d sampleDatabase, s sample) {
		db := plainStore{memory.New()}
		require.NoError(t, store.Copy(t.Context(), db, d.openReadOnly(), nil))
		// The first release decodes each row into a struct.
		firstReads := func(id string) bool {
			row, err := db.Read(t.Context(), id)
			require.NoError(t, err)
			return json.Unmarshal(row.Account.State, &struct{}{}) == nil
		}
		assert.True(t, firstReads("ann"))
		findEverything(t, db, s)
		assert.False(t, firstReads("ann"))
		assert.False(t, firstReads("gone"))
	})
}

func TestAStoreRemembersWhenItLeftFormatOne(t *testing.T) {
	assert.Zero(t, bridge.StoreUpgradedAt(newWorld(t, plans).twin(plans, ent.Config{}).Service))
	eachFirstDatabase(t, func(t *testing.T, d sampleDatabase, s sample) {
		w := worldOn(t.Context(), t, d.open(), s.Catalog, ent.Config{})
		w.after(time.Hour)
		_, err := w.Reconcile(w.ctx, nil)
		require.NoError(t, err)
		assert.Equal(t, t0, bridge.StoreUpgradedAt(w.twin(s.Catalog, ent.Config{}).Service))
	})
}
