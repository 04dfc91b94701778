package entitlements_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ent "github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/entitlements/internal/schema"
	"github.com/tollgate/tollgate/store"
	"github.com/tollgate/tollgate/store/sqlite"
)

// In the sample, a guest spent 2 requests as its entry 2, and was merged into Bob.
func TestAGuestMergedUnderFormat1KeepsItsKeysAndEntries(t *testing.T) {
	const folder = "../testdata/formats/1"
	path := filepath.Join(t.TempDir(), "tollgate.db")
	require.NoError(t, os.WriteFile(path, sampleFile(t, folder, "tollgate.sqlite"), 0o600))
	db, err := sqlite.Open(t.Context(), path)
	require.NoError(t, err)
	defer db.Close()
	request := schema.RequestDigest([]string{"consume", "requests", "2", "0", ""})
	key := store.Record{Key: schema.ResultKey("guest", schema.BackendKeys, "key"), Body: json.RawMessage(`{"request":"` + request + `","meter":"requests","seq":2,"units":2}`)}
	require.NoError(t, db.Commit(t.Context(), store.Change{Records: []store.RecordWrite{{Record: key}}}))
	s := samples(t)[folder]
	w := worldOn(t.Context(), t, db, s.Catalog, ent.Config{})
	w.at(s.At)

	bob := w.user("bob")
	repeat := bob.spendOnce("requests", 2, "key")
	assert.True(t, repeat.Repeated)
	entries, _, err := w.MergedLedger(w.ctx, bob.id, "requests", ent.Page{})
	require.NoError(t, err)
	require.Len(t, entries, 1)
	assert.Equal(t, repeat.EntryID, entries[0].ID)
	assert.EqualValues(t, 2, whole(t, bob.status().Meter("requests").Used))
	bob.undo(repeat.EntryID)
	assert.Zero(t, whole(t, bob.status().Meter("requests").Used))
	w.audit()
}
