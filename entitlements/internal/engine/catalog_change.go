package engine

import (
	"bytes"
	"encoding/json"
	"slices"
	"sync"

	"github.com/tollgate/tollgate/entitlements/internal/schema"
	"github.com/tollgate/tollgate/entitlements/internal/txn"
	"github.com/tollgate/tollgate/store"
)

// catchUpWithCatalog is followClock for an account as it was read, which may have been under another catalog.
// An account that the change does not concern is left with nothing to write.
func (t *tx) catchUpWithCatalog(a *account, row store.Account) error {
	if t.trustStanding || a.Catalog != t.inForce.stamp && t.inForce.unaffected.has(a.id, a.rev) {
		a.Catalog = t.inForce.stamp
	}
	if a.Catalog == t.inForce.stamp {
		return t.followClock(a)
	}
	before := txn.Encode(t.Tx, a.Standing)
	// What a wrong clock has left is put right by a write, whatever the catalog says.
	settled := !a.dirty && a.SetBackFrom == 0 && !a.Wallet.At.FarAfter(t.now) && a.shows(row.Balances)
	if err := t.followClock(a); err != nil {
		return err
	}
	t.emitUnknownProducts(a)
	if settled && len(a.book.Lines) == 0 && bytes.Equal(before, txn.Encode(t.Tx, a.Standing)) && t.recordsAreAsStored(a) {
		a.dirty, a.cacheStale = false, false
		t.inForce.unaffected.add(a.id, a.rev)
	}
	return nil
}

// shows reports whether the balances in the account's row are still right for the time of its last change.
func (a *account) shows(balances json.RawMessage) bool {
	stored, err := schema.Decode[map[string]schema.ShownBalance](balances, "account")
	if err != nil {
		return false
	}
	for meter := range a.catalog.Meters() {
		balance := a.shownBalance(meter)
		was, listed := stored[meter.Name]
		if listed && !balance.Equal(was) || !listed && !balance.Empty() {
			return false
		}
	}
	return true
}

// recordsAreAsStored reports whether deriving has left the account's standing record, links and purchases alone.
func (t *tx) recordsAreAsStored(a *account) bool {
	derived := *a.derived
	derived.Serial = a.stored.Serial
	if !bytes.Equal(txn.Encode(t.Tx, &derived), txn.Encode(t.Tx, a.stored)) {
		return false
	}
	for p, kind := range a.purchaseLinks {
		if schema.LinkKind(p.TieTo(a.forRules(), t.catalog)) != kind {
			return false
		}
		if !bytes.Equal(schema.Unseal(txn.Encode(t.Tx, &p.Purchase)), schema.Unseal(p.body)) {
			return false
		}
	}
	return true
}

// emitUnknownProducts tells an account, once, of a running purchase whose product has ceased to count.
func (t *tx) emitUnknownProducts(a *account) {
	for _, p := range a.linkedPurchases() {
		period, found := p.Latest()
		running := found && p.Gift == nil && period.RevokedAt == 0 && t.now < period.End.OrNever()
		if !running || a.purchaseLinks[p] != store.KindHolding || !a.forRules().Is(p.Owners[period.ID]) {
			continue
		}
		if _, listed := p.Product(t.catalog, period); !listed && !slices.Contains(p.Unlisted, period.Product) {
			p.Unlisted = append(p.Unlisted, period.Product)
			t.emit(a.id, schema.EventUnknownProduct, aboutPeriod(p.Key, period, Note{}))
		}
	}
}

// maxRevisions bounds the memory that a change of catalog takes.
const maxRevisions = 1 << 15

// revisions names rows that a change of catalog was found not to concern, so that their purchases are not
// read again on every call until they are next written.
type revisions struct {
	mu   sync.Mutex
	byID map[string]int64
}

func (r *revisions) has(id string, rev int64) bool {
	if r == nil {
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.byID[id] == rev
}

func (r *revisions) add(id string, rev int64) {
	if r == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.byID == nil || len(r.byID) >= maxRevisions {
		r.byID = map[string]int64{}
	}
	r.byID[id] = rev
}
