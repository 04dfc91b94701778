package engine

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/tollgate/tollgate/entitlements/internal/ledger"
	"github.com/tollgate/tollgate/entitlements/internal/schema"
	"github.com/tollgate/tollgate/store"
	"github.com/tollgate/tollgate/tiers"
)

// followRenames gives an account's tiers and meters their present names, which is no change to it.
func (a *account) followRenames() {
	a.Wallet.Rename(a.catalog)
	if tier, listed := a.catalog.Tier(a.Standing.Tier); listed {
		a.Standing.Tier = tier.Name
	}
	if a.Manual == nil {
		return
	}
	if tier, listed := a.catalog.Tier(a.Manual.Tier); listed {
		a.Manual.Tier = tier.Name
	}
}

// sameRequest reports whether a stored digest is that of a request, under any name of its meter or tier.
func (t *tx) sameRequest(digest string, request []string) bool {
	const target = 1
	renamed := slices.Clone(request)
	for _, name := range slices.Concat(t.catalog.MeterNames(request[target]), t.catalog.TierNames(request[target])) {
		renamed[target] = name
		if schema.RequestDigest(renamed) == digest {
			return true
		}
	}
	return false
}

// listedLedgerNames returns every name under which the catalog's meters may have entries.
func listedLedgerNames(catalog *tiers.Catalog) (names []string) {
	for meter := range catalog.Meters() {
		names = append(names, catalog.MeterNames(meter.Name)...)
	}
	return names
}

// newestEntries returns up to limit of a meter's entries below a key, newest first, whatever name each was written under.
func (e *Engine) newestEntries(ctx context.Context, catalog *tiers.Catalog, before store.EntryKey, limit int) ([]store.Entry, error) {
	var rows []store.Entry
	for _, name := range catalog.MeterNames(before.Meter) {
		query := store.EntryQuery{Before: before, Limit: limit}
		query.Before.Meter = name
		some, err := e.runner.Entries(ctx, query)
		if err != nil {
			return nil, err
		}
		rows = append(rows, some...)
	}
	for i := range rows {
		rows[i].Meter = before.Meter
	}
	slices.SortFunc(rows, func(a, b store.Entry) int { return cmp.Compare(b.Seq, a.Seq) })
	return rows[:min(len(rows), limit)], nil
}

// lines yields a meter's ledger between after and before.Seq, under each of its names in turn.
func (e *Engine) lines(ctx context.Context, catalog *tiers.Catalog, before store.EntryKey, after int64) iter.Seq2[ledger.Line, error] {
	return func(yield func(ledger.Line, error) bool) {
		for _, name := range catalog.MeterNames(before.Meter) {
			for line, err := range e.runner.Lines(ctx, store.EntryKey{Account: before.Account, Meter: name, Seq: before.Seq}) {
				if err == nil && line.Seq <= after {
					break
				}
				line.Meter = before.Meter
				if !yield(line, err) {
					return
				}
			}
		}
	}
}
