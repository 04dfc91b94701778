package engine

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/tollgate/tollgate/entitlements/internal/instant"
	"github.com/tollgate/tollgate/entitlements/internal/ledger"
	"github.com/tollgate/tollgate/entitlements/internal/lifecycle"
	"github.com/tollgate/tollgate/entitlements/internal/schema"
	"github.com/tollgate/tollgate/store"
	"github.com/tollgate/tollgate/tiers"
)

// account is an account within one attempt, brought up to the attempt's time.
type account struct {
	schema.Account
	id      string
	rev     int64
	catalog *tiers.Catalog
	book    *ledger.Book

	// versioned is the tier, type and features that Version stands for.
	versioned versioned
	// stored and derived are the standing record as read and as last worked out. Each is nil until then.
	stored, derived *schema.Standing
	// purchaseLinks has the purchases to derive from, with the kind of each one's stored link, or "" if
	// that is unknown. It is nil until they are loaded.
	purchaseLinks map[*purchase]store.Kind

	dirty      bool
	cacheStale bool
	ended      bool
}

// versioned is all of an account whose change raises its version.
type versioned struct {
	tier string
	kind schema.AccountType
	// features spells out those that the account has beyond its tier's.
	features string
}

func newAccount(id string, rev int64, state schema.Account, catalog *tiers.Catalog) *account {
	if state.Wallet.NumberUniquely() { // the account is new, or as format 1 left it
		state.OldMerges = len(state.OtherRefs) > 0
	}
	a := &account{Account: state, id: id, rev: rev, catalog: catalog}
	a.followRenames()
	a.locate()
	a.versioned = a.toVersion()
	a.book = ledger.Open(&a.Wallet, catalog, a.plan())
	return a
}

func (a *account) toVersion() versioned {
	now := versioned{tier: a.Standing.Tier, kind: a.Type}
	if extras := a.Standing.Extras; extras != nil && len(extras.Features) > 0 {
		now.features = fmt.Sprintf("%q", extras.Features)
	}
	return now
}

// ref is how purchases name the account.
func (a *account) ref() lifecycle.Ref { return schema.RefOf(a.Token) }

func (a *account) party() lifecycle.Party {
	return lifecycle.Party{ID: a.id, Guest: a.Type == schema.Guest}
}

func (a *account) forRules() lifecycle.Account {
	return lifecycle.Account{Party: a.party(), Refs: append([]lifecycle.Ref{a.ref()}, a.OtherRefs...), Manual: a.Manual}
}

func (a *account) plan() ledger.Plan {
	return ledger.PlanOf(a.Standing, a.periodCatalog(), a.CreatedAt)
}

// follow puts the account under the rules' outcome for a time.
func (a *account) follow(outcome lifecycle.Outcome, at instant.Time) {
	a.book.Advance(at)
	a.notePeriod(outcome.Standing.Billing)
	a.Standing = outcome.Standing
	a.book.Follow(a.plan())
	a.derived = &schema.Standing{Source: outcome.Source, Subscriptions: outcome.Subscriptions, Gifts: outcome.Gifts, ValidUntil: a.Standing.ValidUntil}
	if a.Standing.Premium {
		a.derived.Tier = a.Standing.Tier
	}
	a.dirty, a.cacheStale = true, true
}

// linkedPurchases returns the purchases whose links are loaded, in order of key.
func (a *account) linkedPurchases() []*purchase {
	return slices.SortedFunc(maps.Keys(a.purchaseLinks), func(p, q *purchase) int { return cmp.Compare(p.String(), q.String()) })
}

func (a *account) balance(meter tiers.Meter) Balance {
	return Balance{Meter: meter.Name, Decimals: meter.Decimals, Balance: a.book.Balance(meter.Name)}
}

func (a *account) shownBalance(meter tiers.Meter) schema.ShownBalance {
	balance := a.book.Balance(meter.Name)
	shown := schema.ShownBalance{ResetsAt: balance.ResetsAt.Std()}
	if !balance.Unbounded() {
		shown.Remaining = new(meter.Amount(balance.Remaining()))
	}
	return shown
}

// meterNames lists the catalog's meters, and those that a wallet still has from earlier catalogs.
func meterNames(catalog *tiers.Catalog, wallet *ledger.Wallet) []string {
	var names []string
	for meter := range catalog.Meters() {
		names = append(names, meter.Name)
	}
	for _, meter := range wallet.Meters {
		if !slices.Contains(names, meter.Name) {
			names = append(names, meter.Name)
		}
	}
	return names
}
