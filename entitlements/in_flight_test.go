package entitlements_test

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ent "github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/store"
	"github.com/tollgate/tollgate/store/memory"
	"github.com/tollgate/tollgate/tiers"
)

// onEveryStore runs a test in memory, on SQLite and on PostgreSQL.
func onEveryStore(t *testing.T, catalog string, test func(t *testing.T, w *world)) {
	t.Run("in memory", func(t *testing.T) { test(t, newWorld(t, catalog)) })
	eachHost(t, func(t *testing.T, db store.Store, _ *sql.DB, _ func(*sql.Tx) store.Store) {
		w := worldOn(t.Context(), t, db, catalog, ent.Config{})
		test(t, w)
		w.audit()
	})
}

func (u user) hold(meter string, n int64, opts ...ent.Option) ent.Hold {
	u.t.Helper()
	hold, err := u.Reserve(u.ctx, u.id, meter, ent.Count(n), time.Hour, opts...)
	require.NoError(u.t, err)
	return hold
}

func (u user) settle(hold ent.Hold, n int64) ent.Receipt {
	u.t.Helper()
	receipt, err := u.Settle(u.ctx, u.id, hold.ID, ent.Count(n))
	require.NoError(u.t, err)
	return receipt
}

func (u user) spendOnce(meter string, n int64, key string) ent.Receipt {
	u.t.Helper()
	receipt, err := u.Consume(u.ctx, u.id, meter, ent.Count(n), ent.WithKey(key))
	require.NoError(u.t, err)
	return receipt
}

func (u user) undo(entryID string) {
	u.t.Helper()
	require.NoError(u.t, errOf(u.Reverse(u.ctx, u.id, entryID)))
}

func (u user) absorb(guest user) {
	u.t.Helper()
	require.NoError(u.t, errOf(u.Merge(u.ctx, u.id, guest.id)))
}

func TestARepeatedReserveIsHeldAgainOrRefused(t *testing.T) {
	onEveryStore(t, plans, func(t *testing.T, w *world) {
		u, key := w.user("u"), ent.WithKey("meeting")
		first := u.hold("minutes", 10, key)
		assert.False(t, first.Repeated)
		assert.True(t, u.hold("minutes", 10, key).Repeated)
		require.NoError(t, errOf(w.Release(w.ctx, u.id, first.ID)))
		all := u.spend("minutes", 30)
		require.ErrorIs(t, errOf(w.Reserve(w.ctx, u.id, "minutes", ent.Count(10), time.Hour, key)), ent.ErrQuotaExceeded)

		u.undo(all.EntryID)
		for range 2 { // after the release, and after it has run out
			again := u.hold("minutes", 10, key)
			assert.Equal(t, []any{first.ID, true, false, w.now().Add(time.Hour)}, []any{again.ID, again.Repeated, again.Settled, again.ExpiresAt})
			assert.EqualValues(t, 20, u.left("minutes"))
			w.after(time.Hour)
		}
		u.settle(first, 4)
		assert.True(t, u.hold("minutes", 10, key).Settled)
		u.settle(first, 9)
		assert.EqualValues(t, 26, u.left("minutes"))
	})
}

func TestAHoldAcrossARenewalTakesNothingFromTheNewMonth(t *testing.T) {
	const catalog = `
meters: {allowance: {}, credits: {}}
tiers: {free: {}, pro: {limits: {allowance: {amount: 1000, per: billing_period}}}}
products: {pro: {tier: pro, grants: [{meter: credits, amount: 1000, expires: period_end}]}}`
	onEveryStore(t, catalog, func(t *testing.T, w *world) {
		u := w.user("u")
		period := u.subscribe("pro", month)
		w.notify(period)
		w.after(month - time.Minute)
		holds := map[string]ent.Hold{"allowance": u.hold("allowance", 900), "credits": u.hold("credits", 900)}
		w.after(2 * time.Minute)
		w.notify(period.renewed())
		for meter, hold := range holds {
			assert.EqualValues(t, 1000, u.left(meter), meter)
			u.settle(hold, 900)
			assert.EqualValues(t, 1000, u.left(meter), meter)
			assert.Contains(t, u.ledger(meter), "spend -900")
		}
	})
}

func TestAGuestsEntryIsReversedOnceUnderEitherID(t *testing.T) {
	onEveryStore(t, "meters: {m: {}}\ntiers: {free: {limits: {m: {amount: 100, per: day}}}}", func(t *testing.T, w *world) {
		u, guest := w.user("u"), w.guest("guest")
		own, first, second := u.spend("m", 60), guest.spend("m", 1), guest.spend("m", 2)
		u.absorb(guest)
		u.undo(first.EntryID)
		guest.undo(first.EntryID)
		assert.EqualValues(t, 38, u.left("m"))
		guest.undo(second.EntryID)
		assert.EqualValues(t, 40, u.left("m"))
		assert.ErrorIs(t, errOf(w.Reverse(w.ctx, guest.id, own.EntryID)), ent.ErrNotFound)
		assert.ErrorIs(t, errOf(w.Reverse(w.ctx, w.user("other").id, own.EntryID)), ent.ErrNotFound)
	})
}

func TestAGuestsKeysAndHoldsWorkUnderEitherID(t *testing.T) {
	onEveryStore(t, plans, func(t *testing.T, w *world) {
		u, guest := w.user("u"), w.guest("guest")
		first, accounts := guest.spendOnce("minutes", 3, "retried"), u.spendOnce("minutes", 1, "both")
		guest.spendOnce("minutes", 1, "both")
		guests, own := guest.hold("minutes", 5, ent.WithKey("hold")), u.hold("minutes", 2)
		u.absorb(guest)
		for _, caller := range []user{u, guest} {
			assert.Equal(t, first.EntryID, caller.spendOnce("minutes", 3, "retried").EntryID)
			assert.Equal(t, accounts.EntryID, caller.spendOnce("minutes", 1, "both").EntryID)
			assert.Equal(t, guests.ID, caller.hold("minutes", 5, ent.WithKey("hold")).ID)
		}
		assert.Equal(t, guest.settle(guests, 4), u.settle(guests, 4))
		assert.EqualValues(t, 30-3-1-1-4-2, u.left("minutes"))
		u.undo(first.EntryID)
		assert.EqualValues(t, 30-1-1-4-2, u.left("minutes"))

		assert.ErrorIs(t, errOf(w.Release(w.ctx, guest.id, own.ID)), ent.ErrNotFound)
		assert.ErrorIs(t, errOf(w.Consume(w.ctx, guest.id, "minutes", ent.Count(1), ent.WithKey("new"))), ent.ErrNotFound)
		w.guest(guest.id)
		assert.ErrorIs(t, errOf(w.Release(w.ctx, guest.id, guests.ID)), ent.ErrNotFound)
		assert.ErrorIs(t, errOf(w.Reverse(w.ctx, guest.id, first.EntryID)), ent.ErrNotFound)
	})
}

func TestErasureLeavesNoWayFromAGuestToItsAccount(t *testing.T) {
	w := newWorld(t, plans)
	u, ended, back := w.user("the-account"), w.guest("ended"), w.guest("back")
	u.absorb(ended)
	u.absorb(back)
	w.guest(back.id)
	require.NoError(t, w.Erase(w.ctx, u.id))
	assert.NotContains(t, dump(t, w.db), u.id)
}

func TestTheMergedLedgerIsPagedByTime(t *testing.T) {
	onEveryStore(t, "meters: {m: {}}\ntiers: {free: {limits: {m: {amount: 100, per: day}}}}", func(t *testing.T, w *world) {
		callers := []user{w.user("u"), w.guest("a"), w.guest("b")}
		for n := range 8 {
			w.after(time.Second)
			callers[n%3].spend("m", int64(n+1))
		}
		callers[0].absorb(callers[1])
		callers[0].absorb(callers[2])
		w.guest("a").spend("m", 50)
		assert.Len(t, callers[0].ledger("m"), 3)
		for _, limit := range []int{1, 3, 8} {
			var amounts []tiers.Amount
			for page := (ent.Page{Limit: limit}); ; {
				entries, next, err := w.MergedLedger(w.ctx, "u", "m", page)
				require.NoError(t, err)
				require.NotEmpty(t, entries)
				for _, entry := range entries {
					amounts = append(amounts, entry.Amount)
				}
				if page.Cursor = next; next == "" {
					break
				}
			}
			assert.Equal(t, "[-8 -7 -6 -5 -4 -3 -2 -1]", fmt.Sprint(amounts))
		}
		for _, cursor := range []string{"5", "-1.0", "0.9223372036854775807", "1.1x"} {
			_, _, err := w.MergedLedger(w.ctx, "u", "m", ent.Page{Cursor: cursor})
			assert.ErrorIs(t, err, ent.ErrInvalidRequest, cursor)
		}
	})
}

// recordCounter counts the records that are read and written.
type recordCounter struct {
	store.Store
	records int
}

func (c *recordCounter) Read(ctx context.Context, account string, keys ...store.Key) (store.Snapshot, error) {
	c.records += len(keys)
	return c.Store.Read(ctx, account, keys...)
}

func (c *recordCounter) Records(ctx context.Context, q store.RecordQuery) ([]store.Record, error) {
	records, err := c.Store.Records(ctx, q)
	c.records += len(records)
	return records, err
}

func (c *recordCounter) Commit(ctx context.Context, change store.Change) error {
	c.records += len(change.Records)
	return c.Store.Commit(ctx, change)
}

func TestAKeyedSpendTouchesOneKeyHoweverManyGuestsCame(t *testing.T) {
	db := &recordCounter{Store: memory.New()}
	w := worldOn(t.Context(), t, db, "meters: {m: {}}\ntiers: {free: {limits: {m: {amount: 1000, per: day}}}}", ent.Config{})
	u := w.user("u")
	for i := range 300 {
		guest := w.guest(fmt.Sprint("guest", i))
		guest.spendOnce("m", 1, guest.id)
		u.absorb(guest)
	}
	u.spend("m", 1) // an account's first use also leaves a mark for the figures
	db.records = 0
	assert.True(t, u.spendOnce("m", 1, "guest0").Repeated)
	assert.False(t, u.spendOnce("m", 1, "new").Repeated)
	assert.Equal(t, 5, db.records, "each reads its key and the one list of tokens, and one writes its key")
}

func TestALateSettleMakesUpTheDifference(t *testing.T) {
	for total, ledger := range map[int64]string{4: "spend -10, reversal 6", 10: "spend -10", 13: "spend -10, spend -3"} {
		for _, merged := range []bool{false, true} {
			w := newWorld(t, plans)
			u := w.guest("guest")
			hold := u.hold("minutes", 1)
			decision, err := w.Progress(w.ctx, u.id, hold.ID, ent.Duration(10*time.Minute))
			require.NoError(t, err)
			require.True(t, decision.Allowed)
			w.after(time.Hour)
			if merged {
				guest := u
				u = w.user("u")
				u.absorb(guest)
			}
			receipt := u.settle(hold, total)
			assert.Equal(t, 30-total, u.left("minutes"))
			if !merged {
				assert.Equal(t, ledger, strings.Join(u.ledger("minutes")[1:], ", "))
			}
			u.undo(receipt.EntryID)
			u.undo(receipt.EntryID)
			assert.EqualValues(t, 30, u.left("minutes"), "a reversal returns the whole, once")
			w.audit()
		}
	}
}

func TestKeysArePrunedButMarksAreKept(t *testing.T) {
	onEveryStore(t, "policy: {retention: {keys: 7d}}"+plans, func(t *testing.T, w *world) {
		u, transient := w.user("u"), ent.WithTransientKey()
		repeats := func(key ent.Option) bool {
			receipt, err := w.Consume(w.ctx, u.id, "minutes", ent.Count(1), key)
			require.NoError(t, err)
			return receipt.Repeated
		}
		wait := func(d time.Duration) { w.after(d); require.NoError(t, w.RunOnce(w.ctx)) }
		hold, spend := u.hold("minutes", 5), u.spendOnce("minutes", 1, "key")
		u.settle(hold, 5)
		u.undo(spend.EntryID)
		require.False(t, repeats(transient))
		wait(2*day - time.Second)
		assert.True(t, repeats(transient))
		wait(time.Second)
		assert.False(t, repeats(transient))
		assert.True(t, repeats(ent.WithKey("key")))
		wait(5 * day)
		assert.False(t, repeats(ent.WithKey("key")))

		u.settle(hold, 5)
		u.undo(spend.EntryID)
		assert.EqualValues(t, 30-5-3, u.left("minutes"))
	})
}

func TestAKeyThatIsKeptForGoodIsInNoIndexOfTime(t *testing.T) {
	w := newWorld(t, plans)
	w.user("u").spendOnce("minutes", 1, "key")
	listed, err := w.db.RecordsByTime(w.ctx, store.TimeQuery{Kind: store.KindResult, Limit: 1})
	require.NoError(t, err)
	assert.Empty(t, listed)
}

func TestReverseKeyLeavesASpendUnpaidWhetherOrNotItCommitted(t *testing.T) {
	w := newWorld(t, plans)
	u := w.user("u")
	u.spendOnce("minutes", 3, "committed")
	for _, key := range []string{"committed", "late", "committed", "late"} {
		require.NoError(t, w.ReverseKey(w.ctx, u.id, ent.WithKey(key)))
	}
	assert.ErrorIs(t, errOf(w.Consume(w.ctx, u.id, "minutes", ent.Count(3), ent.WithKey("late"))), ent.ErrIdempotencyConflict)
	assert.EqualValues(t, 30, u.left("minutes"))
	assert.ErrorIs(t, w.ReverseKey(w.ctx, u.id, ent.Option{}), ent.ErrInvalidRequest)
}
