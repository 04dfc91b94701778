package entitlements_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	ent "github.com/tollgate/tollgate/entitlements"
)

// afterErasedCharge returns an account with a hold that was charged 10 minutes in a guest's ledger, which has been erased.
func afterErasedCharge(w *world, name string) (user, ent.Hold) {
	u, guest := w.user(name), w.guest(name+"'s guest")
	hold := guest.hold("minutes", 1, ent.WithKey("call"))
	require.NoError(w.t, errOf(w.Progress(w.ctx, guest.id, hold.ID, ent.Count(10))))
	w.after(time.Hour)
	u.absorb(guest)
	require.NoError(w.t, w.Erase(w.ctx, guest.id))
	require.EqualValues(w.t, 20, u.left("minutes"))
	return u, hold
}

func TestAChargeThatWasErasedWithAGuestIsNotMadeAgain(t *testing.T) {
	onEveryStore(t, plans, func(t *testing.T, w *world) {
		for name, total := range map[string]int64{"less": 4, "the same": 10} {
			u, hold := afterErasedCharge(w, name)
			receipt := u.settle(hold, total)
			assert.EqualValues(t, 20, u.left("minutes"), name)
			assert.ErrorIs(t, errOf(w.Reverse(w.ctx, u.id, receipt.EntryID)), ent.ErrNotFound, name)
		}

		u, hold := afterErasedCharge(w, "more")
		receipt := u.settle(hold, 13)
		assert.EqualValues(t, 17, u.left("minutes"))
		reversal, err := w.Reverse(w.ctx, u.id, receipt.EntryID)
		require.NoError(t, err)
		assert.Equal(t, "3", reversal.Amount.String(), "only the entry that is left can be reversed")
		assert.EqualValues(t, 20, u.left("minutes"))

		u, hold = afterErasedCharge(w, "held again")
		u.hold("minutes", 1, ent.WithKey("call"))
		require.NoError(t, errOf(w.Progress(w.ctx, u.id, hold.ID, ent.Count(12))))
		require.NoError(t, errOf(w.Release(w.ctx, u.id, hold.ID)))
		assert.EqualValues(t, 18, u.left("minutes"))
		u.settle(hold, 11)
		assert.EqualValues(t, 19, u.left("minutes"))
	})
}
