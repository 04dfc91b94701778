package entitlements_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ent "github.com/tollgate/tollgate/entitlements"
)

func TestAHoldIsChargedOnceAcrossAMerge(t *testing.T) {
	w := newWorld(t, plans)
	u, guest := w.user("u"), w.guest("guest")
	settled, err := w.Reserve(w.ctx, guest.id, "minutes", ent.Count(5), 0)
	require.NoError(t, err)
	running, err := w.Reserve(w.ctx, guest.id, "minutes", ent.Count(5), 0)
	require.NoError(t, err)
	require.NoError(t, errOf(w.Settle(w.ctx, guest.id, settled.ID, ent.Count(4))))
	require.NoError(t, errOf(w.Merge(w.ctx, u.id, guest.id)))

	assert.NoError(t, errOf(w.Settle(w.ctx, u.id, settled.ID, ent.Count(4))))
	assert.NoError(t, errOf(w.Settle(w.ctx, u.id, running.ID, ent.Count(3))))
	assert.EqualValues(t, 30-4-3, u.left("minutes"))
	w.audit()
}

func TestMergedPassesQueueAsIfOneAccountHadBoughtThem(t *testing.T) {
	const catalog = `
meters: {calls: {}, credits: {}}
tiers: {free: {}, top: {limits: {calls: {amount: 700, per: billing_period}}}}
products: {week: {tier: top, duration: 7d, grants: [{meter: credits, amount: 50, expires: period_end}]}}`
	for name, mergedAfter := range map[string]time.Duration{"both are running": 3 * day, "both have ended": 10 * day} {
		w := newWorld(t, catalog)
		u, guest := w.user("u"), w.guest("guest")
		w.notify(u.buy("week"))
		w.after(day)
		w.notify(guest.buy("week"))
		guest.spend("calls", 600)
		guest.spend("credits", 20)
		w.at(t0.Add(mergedAfter))
		u.absorb(guest)
		assert.Equal(t, t0.Add(14*day), u.status().ValidUntil, name)

		w.at(t0.Add(10 * day))
		assert.Equal(t, []any{"top", int64(100), int64(30)}, []any{u.tier(), u.left("calls"), u.left("credits")}, "%s: what was used stays used", name)
		w.at(t0.Add(14 * day))
		assert.Equal(t, "free", u.tier(), name)
		w.audit()
	}
}
