package entitlements_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ent "github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/store"
	"github.com/tollgate/tollgate/store/memory"
	"github.com/tollgate/tollgate/tiers"
)

const costedPlans = `
revenue: {exchange_rates: {EUR: 1.25}, commission: {shop: 20%}}
meters: {m: {unit_cost_usd: 0.5}}
tiers:
  free: {limits: {m: {amount: 10, per: day}}}
  pro: {limits: {m: {amount: 1000, per: day}}}
products: {pro: {tier: pro}, pack: {grants: [{meter: m, amount: 5}]}}
`

func (t txn) paid(amount int64, currency string) txn {
	t.facts.Payments = []ent.Payment{{ID: t.ID, SignedAt: t.PurchasedAt, PaidAt: t.PurchasedAt, Amount: tiers.Whole(amount), Currency: currency}}
	return t
}

func (w *world) report(from, to time.Time) ent.RevenueReport {
	w.t.Helper()
	require.NoError(w.t, w.RefreshRevenue(w.ctx))
	report, err := w.Revenue(w.ctx, from, to)
	require.NoError(w.t, err)
	return report
}

func (w *world) cost() string { w.t.Helper(); return w.report(t0, w.now()).Cost.String() }

func (w *world) costliest() (lines []string) {
	w.t.Helper()
	require.NoError(w.t, w.RefreshRevenue(w.ctx))
	accounts, err := w.CostliestAccounts(w.ctx, 2)
	require.NoError(w.t, err)
	for _, a := range accounts {
		live, err := w.AccountTotals(w.ctx, a.AccountID)
		require.NoError(w.t, err)
		require.Equal(w.t, live, a)
		lines = append(lines, fmt.Sprint(a.AccountID, " ", a.Margin))
	}
	return lines
}

// watchedStore counts what is read and written, and lets a test step in before each commit.
type watchedStore struct {
	store.Store
	reads, rows atomic.Int64
	before      func() error
}

func (s *watchedStore) Read(ctx context.Context, account string, keys ...store.Key) (store.Snapshot, error) {
	s.reads.Add(1)
	return s.Store.Read(ctx, account, keys...)
}

func (s *watchedStore) Commit(ctx context.Context, change store.Change) error {
	if s.before != nil {
		if err := s.before(); err != nil {
			return err
		}
	}
	s.rows.Add(int64(len(change.Accounts) + len(change.Records) + len(change.Entries)))
	return s.Store.Commit(ctx, change)
}

func watchedWorld(t *testing.T, catalog string) (*world, *watchedStore) {
	db := &watchedStore{Store: memory.New()}
	return worldOn(t.Context(), t, db, catalog, ent.Config{}), db
}

func TestCostCountsForgivenUseAndNotWhatWasReversed(t *testing.T) {
	w := newWorld(t, costedPlans)
	u := w.user("u")
	over, err := u.Record(u.ctx, u.id, "m", ent.Count(14))
	require.NoError(t, err)
	assert.Equal(t, "7", w.cost())
	w.after(day)
	_, err = u.Reverse(u.ctx, u.id, over.EntryID)
	require.NoError(t, err)
	assert.Equal(t, "0", w.cost(), "nothing came back, since the day had ended")
}

func TestCostBelievesADeviceOnlyAsFarAsItsBalanceGoes(t *testing.T) {
	for _, merged := range []bool{false, true} {
		w := newWorld(t, costedPlans)
		u := w.guest("guest")
		over, err := u.RecordWhatIsLeft(u.ctx, u.id, "m", ent.Count(1_000_000))
		require.NoError(t, err)
		assert.Equal(t, "5", w.cost())
		assert.Equal(t, []string{"guest -5"}, w.costliest())
		if merged {
			w.user("u").absorb(u)
		}
		u.undo(over.EntryID)
		assert.Equal(t, "0", w.cost(), "a reversal takes off what was counted")
	}
}

func TestUseCountsForTheTierThatTheAccountHadThen(t *testing.T) {
	w := newWorld(t, costedPlans)
	u := w.user("u")
	u.spend("m", 2)
	w.notify(u.subscribe("pro", month).paid(10, "USD"), u.buy("pack").paid(4, "EUR"))
	u.spend("m", 6)
	var got []string
	for _, tier := range w.report(t0, t0).Tiers {
		got = append(got, fmt.Sprint(tier.Tier, ": ", tier.Proceeds, " - ", tier.Cost))
	}
	assert.Equal(t, []string{"free: 0 - 1", "pro: 8 - 3", ": 4 - 0"}, got)
}

func TestAPriceThatComesLaterIsCountedAndNeverErased(t *testing.T) {
	w := newWorld(t, costedPlans)
	sub := w.user("u").subscribe("pro", month)
	w.notify(sub)
	assert.EqualValues(t, 1, w.report(t0, t0).Unpriced)
	behind, _, err := w.PurchasesBehind(w.ctx, ent.FigureQuery{Figure: ent.FigureUnpriced, From: t0, To: t0})
	require.NoError(t, err)
	require.Len(t, behind, 1)
	assert.Equal(t, "u", behind[0].AccountID)
	assert.True(t, behind[0].Periods[0].Unpriced)

	w.notify(sub.paid(10, "usd"), sub)
	report := w.report(t0, t0)
	assert.Equal(t, "0 10 10", fmt.Sprint(report.Unpriced, report.Revenue, report.MRR))
}

func TestPurchasesBehindAFigureComeInPages(t *testing.T) {
	w := newWorld(t, costedPlans)
	for i := range 5 {
		u := w.user(fmt.Sprint(i))
		w.notify(u.subscribe("pro", month).paid(10, "USD"), u.buy("pack").paid(1, "USD"))
	}
	w.report(t0, t0)
	var sizes []int
	for q := (ent.FigureQuery{Figure: ent.FigureRevenue, From: t0, To: t0, Tier: "pro", Page: ent.Page{Limit: 2}}); len(sizes) == 0 || q.Cursor != ""; {
		page, next, err := w.PurchasesBehind(w.ctx, q)
		require.NoError(t, err)
		sizes, q.Cursor = append(sizes, len(page)), next
	}
	assert.Equal(t, []int{2, 2, 1}, sizes)
}

func TestTheCostliestAccountsFollowPaymentsMergesAndTheCatalog(t *testing.T) {
	w := newWorld(t, costedPlans)
	a, b, c, guest := w.user("a"), w.user("b"), w.user("c"), w.guest("guest")
	a.spend("m", 10)
	b.spend("m", 6)
	c.spend("m", 4)
	guest.spend("m", 3)
	assert.Equal(t, []string{"a -5", "b -3"}, w.costliest())

	guest.spend("m", 1)
	_, err := w.Merge(w.ctx, c.id, guest.id)
	require.NoError(t, err)
	w.notify(a.buy("pack").paid(5, "USD"))
	assert.Equal(t, []string{"c -4", "b -3"}, w.costliest())

	dearer := strings.Replace(costedPlans, "m: {unit_cost_usd: 0.5}", "n: {unit_cost_usd: 10, renamed_from: m}", 1)
	dearer = strings.NewReplacer("{m:", "{n:", "meter: m", "meter: n").Replace(dearer)
	require.NoError(t, w.SetCatalog(w.ctx, parse(t, dearer)))
	assert.Equal(t, []string{"a -96", "c -80"}, w.costliest())
	assert.Equal(t, "240", w.cost())
}

func TestErasureKeepsTheUseAndLeavesNoName(t *testing.T) {
	w := newWorld(t, costedPlans)
	u, guest := w.user("somebody"), w.guest("somebody's guest")
	u.spend("m", 2)
	guest.spend("m", 2)
	assert.Equal(t, "2", w.cost())
	guest.spend("m", 2)
	_, err := w.Merge(w.ctx, u.id, guest.id)
	require.NoError(t, err)
	u.spend("m", 2)
	require.NoError(t, w.Erase(w.ctx, u.id))
	assert.Equal(t, "4", w.cost())
	records, err := w.db.Records(w.ctx, store.RecordQuery{Scope: store.Everything, Limit: 1000})
	require.NoError(t, err)
	for _, record := range records {
		assert.NotContains(t, fmt.Sprint(record.Key, string(record.Body)), "somebody")
	}
	w.user(u.id).spend("m", 2)
	assert.Equal(t, "5", w.cost())
}

func TestWhatHappensDuringAGatheringIsCountedOnce(t *testing.T) {
	for name, row := range map[string]struct {
		meanwhile func(u, other user) error
		cost      string
	}{
		"a spend":           {func(u, _ user) error { u.spend("m", 2); return nil }, "3"},
		"an erasure":        {func(u, _ user) error { return u.Erase(u.ctx, u.id) }, "2"},
		"a merge":           {func(u, other user) error { _, err := u.Merge(u.ctx, other.id, u.id); return err }, "2"},
		"another gathering": {func(u, _ user) error { return u.RefreshRevenue(u.ctx) }, "2"},
		"a crash":           {func(user, user) error { return errors.New("crash") }, "2"},
	} {
		for commit := 1; commit <= 6; commit++ {
			w, db := watchedWorld(t, costedPlans)
			u, other := w.guest("u"), w.user("other")
			u.spend("m", 2)
			other.spend("m", 2)
			w.notify(u.buy("pack").paid(5, "USD"))
			commits := 0
			db.before = func() error {
				if commits++; commits != commit {
					return nil
				}
				return row.meanwhile(u, other)
			}
			_ = w.twin(costedPlans, ent.Config{}).RefreshRevenue(w.ctx) // the next one must make up for a crash
			require.GreaterOrEqual(t, commits, commit)
			report := w.report(t0, t0)
			assert.Equal(t, row.cost+" 5", fmt.Sprint(report.Cost, report.Revenue), "%s before commit %d", name, commit)
		}
	}
}

func TestOnlyTheFirstSpendSinceAGatheringLeavesAMark(t *testing.T) {
	w, db := watchedWorld(t, costedPlans)
	u := w.user("u")
	rowsOfASpend := func() int64 {
		db.rows.Store(0)
		u.spend("m", 1)
		return db.rows.Load()
	}
	assert.Equal(t, []int64{3, 2, 2}, []int64{rowsOfASpend(), rowsOfASpend(), rowsOfASpend()})
	w.cost()
	assert.Equal(t, []int64{3, 2}, []int64{rowsOfASpend(), rowsOfASpend()})
}

func TestARefreshCostsWhatHasChanged(t *testing.T) {
	work := func(accounts int) []int64 {
		w, db := watchedWorld(t, costedPlans)
		for i := range accounts {
			u := w.user(fmt.Sprint(i))
			w.notify(u.subscribe("pro", month).paid(10, "USD"))
			u.spend("m", 1)
		}
		assert.EqualValues(t, accounts, w.report(t0, t0).ActiveSubscriptions)
		w.user("0").spend("m", 1)
		db.reads.Store(0)
		db.rows.Store(0)
		require.NoError(t, w.RefreshRevenue(w.ctx))
		return []int64{db.reads.Load(), db.rows.Load()}
	}
	assert.InDeltaSlice(t, work(2), work(220), 1)
}

func TestRunGathersOnlyOnceFiguresAreWanted(t *testing.T) {
	for catalog, atOnce := range map[string]bool{plans: false, costedPlans: true} {
		w := newWorld(t, catalog)
		for _, gathered := range []bool{atOnce, true} {
			require.NoError(t, w.RunOnce(w.ctx))
			report, err := w.Revenue(w.ctx, t0, t0)
			require.NoError(t, err)
			assert.Equal(t, gathered, !report.AsOf.IsZero())
		}
	}
}

func TestAReportsRangeIsBounded(t *testing.T) {
	w := newWorld(t, costedPlans)
	assert.Len(t, w.report(t0, t0.AddDate(0, 0, ent.MaxReportDays-1)).Days, ent.MaxReportDays)
	for _, to := range []time.Time{t0.Add(-day), t0.AddDate(0, 0, ent.MaxReportDays), {}} {
		_, err := w.Revenue(w.ctx, t0, to)
		assert.ErrorIs(t, err, ent.ErrInvalidRequest)
	}
}
