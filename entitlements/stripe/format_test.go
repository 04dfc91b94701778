package stripe_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tollgate/tollgate/entitlements/stripe/stripetest"
	"github.com/tollgate/tollgate/internal/bridge"
	"github.com/tollgate/tollgate/store/sqlite"
)

// These ids are part of the storage format: under other names, stored periods would be credited again.
func TestPurchasesAndPeriodsKeepTheirStoredNames(t *testing.T) {
	w := newWorld(t, setup{})
	sub, pack := w.subscribe(order{PriceID: "price_pro"}), w.buy(order{PriceID: "price_pack"})

	purchases, err := w.svc.Purchases(t.Context(), w.id)
	require.NoError(t, err)
	var stored []string
	for _, p := range purchases {
		stored = append(stored, fmt.Sprintf("%s/%s/%s %s", p.Platform, p.Environment, p.ID, p.Periods[0].ID))
	}
	assert.ElementsMatch(t, []string{
		fmt.Sprintf("stripe/production/%s %d", sub.ID(), w.clock.Now().Unix()),
		fmt.Sprintf("stripe/production/%[1]s %[1]s/price_pack", pack.ID()),
	}, stored)
}

// Format 1 made one long period of a flexible change of interval, and a whole period of a moved billing day.
func TestInvoicesFromBeforeTheUpgradeKeepTheirPeriods(t *testing.T) {
	for name, c := range map[string]struct {
		play          func(*stripetest.Subscription) *stripetest.Event
		periods, want string
	}{
		"a year":      {func(s *stripetest.Subscription) *stripetest.Event { return s.ChangePlan(toYear) }, "0-365", "small active 1000"},
		"a later day": {func(s *stripetest.Subscription) *stripetest.Event { return s.DelayBillingDay(day) }, "0-30 30-31", "small active 2000"},
	} {
		t.Run(name, func(t *testing.T) {
			file := filepath.Join(t.TempDir(), "tollgate.db")
			require.NoError(t, os.WriteFile(file, must(os.ReadFile("../../testdata/formats/1/tollgate.sqlite")), 0o600))
			db := must(sqlite.Open(t.Context(), file))
			defer func() { assert.NoError(t, db.Close()) }()
			w := newWorld(t, setup{catalog: sizes, db: db, start: t0.Add(month)})
			require.Equal(t, t0.Add(month), bridge.StoreUpgradedAt(w.svc))

			w.clock.Set(t0)
			sub, _ := w.fake.Subscribe(order{PriceID: small.PriceID, Amount: small.Amount, AccountToken: w.token})
			w.clock.Advance(20 * day)
			changed := c.play(sub)
			w.clock.Set(t0.Add(month + time.Hour))
			w.hear(changed)
			assert.Equal(t, c.periods, w.periods())
			w.is(c.want)
		})
	}
}
