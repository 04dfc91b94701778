// Package demo makes up accounts and their histories, by playing the past weeks through fake platforms.
package demo

import (
	"context"
	_ "embed"
	"fmt"
	"math/rand/v2"
	"slices"
	"sort"
	"time"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/internal/market"
	"github.com/tollgate/tollgate/tiers"
)

const (
	day      = 24 * time.Hour
	month    = 30 * day
	accounts = 300
	// History is how far back the demo begins.
	History = 70 * day
)

//go:embed catalog.yml
var catalogFile []byte

// Catalog returns the demo's catalog.
func Catalog() (*tiers.Catalog, error) { return tiers.Parse("catalog.yml", catalogFile) }

// Sight is an account that is worth a look.
type Sight struct{ AccountID, Story string }

// Populate registers the fake platforms with svc, and plays the [History] that ends at now. svc must have
// the demo's catalog and an empty store, and setClock must set its clock.
func Populate(ctx context.Context, svc *entitlements.Service, setClock func(time.Time), now time.Time) ([]Sight, error) {
	// Only the agenda moves the clock, since a jump would pass over the steps of other users.
	fakes, err := market.New(svc, market.Config{MoveClock: func(context.Context, time.Time) error { return nil }})
	if err != nil {
		return nil, err
	}
	w := &world{ctx: ctx, svc: svc, market: fakes, random: rand.New(rand.NewPCG(1, 2)), end: now.Truncate(time.Second)}
	sights := w.cast()
	for ago := time.Hour; ago < History; ago += 14 * day {
		w.at(w.end.Add(-ago), w.doPeriodicWork)
	}
	w.at(w.end.Add(-time.Second), func() error { return svc.RefreshRevenue(ctx) })
	for len(w.agenda) > 0 {
		next := w.agenda[0]
		w.agenda = w.agenda[1:]
		setClock(next.at)
		if err := next.do(); err != nil {
			return nil, fmt.Errorf("making the demo's accounts: %w", err)
		}
	}
	return sights, nil
}

// world plays everyone's steps in the order of their times, so that the events are in order too.
type world struct {
	ctx    context.Context
	svc    *entitlements.Service
	market *market.Market
	random *rand.Rand
	end    time.Time
	agenda []step
}

type step struct {
	at time.Time
	do func() error
}

// at drops a step that would fall after the end.
func (w *world) at(when time.Time, do func() error) {
	if when.Before(w.end) {
		place := sort.Search(len(w.agenda), func(i int) bool { return w.agenda[i].at.After(when) })
		w.agenda = slices.Insert(w.agenda, place, step{when, do})
	}
}

func (w *world) after(wait time.Duration, do func() error) { w.at(w.svc.Now().Add(wait), do) }

// upTo returns a random number of whole seconds, which every platform can represent.
func (w *world) upTo(most time.Duration) time.Duration {
	return time.Duration(w.random.Int64N(int64(most))).Truncate(time.Second)
}

func (w *world) doPeriodicWork() error {
	if _, err := w.svc.Reconcile(w.ctx, nil); err != nil {
		return err
	}
	return w.svc.RunOnce(w.ctx)
}

// cast gives each account a story. The sights come first, and join early enough for theirs to play out.
func (w *world) cast() (sights []Sight) {
	var parts, others []story
	for _, s := range stories {
		if s.sight != "" {
			parts = append(parts, s)
		}
		others = append(others, slices.Repeat([]story{s}, s.weight)...)
	}
	for n := range accounts {
		u := &user{world: w, id: fmt.Sprintf("user-%03d", n+1), platform: platforms[n%len(platforms)], plan: "pro", currency: "USD", keenness: 0.8, appetite: 1}
		if n < len(parts) {
			sights = append(sights, Sight{u.id, parts[n].sight})
			w.at(w.end.Add(-34*day-w.upTo(day)), func() error { return u.join(parts[n]) })
			continue
		}
		part := others[w.random.IntN(len(others))]
		u.plan, u.keenness = []string{"plus", "plus", "pro"}[w.random.IntN(3)], w.random.Float64()/2
		if n%50 == 0 {
			u.currency = "CHF" // the catalog has no rate for it
		} else if n%5 == 0 {
			u.currency = "EUR"
		}
		w.at(w.end.Add(-time.Minute-w.upTo(History-time.Hour)), func() error { return u.join(part) })
	}
	return sights
}
