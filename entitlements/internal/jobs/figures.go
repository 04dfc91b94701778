package jobs

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/tollgate/tollgate/entitlements/internal/catalogs"
	"github.com/tollgate/tollgate/entitlements/internal/errs"
	"github.com/tollgate/tollgate/entitlements/internal/instant"
	"github.com/tollgate/tollgate/entitlements/internal/lifecycle"
	"github.com/tollgate/tollgate/entitlements/internal/schema"
	"github.com/tollgate/tollgate/entitlements/internal/txn"
	"github.com/tollgate/tollgate/store"
)

const (
	// gatherEvery is also the least time between two marks of one account.
	gatherEvery = 10 * time.Minute
	// gatherBatch is how many accounts or purchases share a commit.
	gatherBatch = 100
)

// gatherIfWanted gathers the figures if the catalog speaks of them or someone has asked for them.
func (j *Jobs) gatherIfWanted(ctx context.Context) error {
	var asked store.Record
	err := j.runner.Run(ctx, nil, func(t *txn.Tx) (err error) {
		asked, err = t.Record(schema.GatheringKey())
		return err
	})
	if err != nil || asked.Rev == 0 && !j.engine.Catalog().Revenue().Stated {
		return err
	}
	// The turn only saves work: gathering is right however many do it at once.
	turn := newLease[struct{}](j, schema.GatheringTurnKey(), gatherEvery)
	if _, err := turn.take(ctx); err != nil {
		return unlessBusy(err)
	}
	return errors.Join(j.Gather(ctx), unlessBusy(turn.release(ctx, struct{}{})))
}

// FiguresAsOf returns when the last whole gathering began, or 0. From then on Run gathers.
func (j *Jobs) FiguresAsOf(ctx context.Context) (asOf instant.Time, err error) {
	err = j.runner.Run(ctx, nil, func(t *txn.Tx) error {
		progress, rev, err := txn.Get[schema.Gathering](t, schema.GatheringKey())
		if err == nil && rev == 0 {
			txn.Put(t, schema.GatheringKey(), 0, time.Time{}, progress)
		}
		asOf = progress.AsOf
		return err
	})
	if errors.Is(err, store.ErrReadOnly) {
		return 0, nil
	}
	return asOf, err
}

// Gather brings the figures up to date with all that was stored before it began. It goes on past failures.
func (j *Jobs) Gather(ctx context.Context) error {
	began, prices := j.now(), catalogs.RevenueFingerprint(j.engine.Catalog())
	progress, err := txn.Load[schema.Gathering](ctx, j.runner, schema.GatheringKey())
	if err != nil {
		return err
	}
	// Purchases come first, since they mark their payers.
	err = cmp.Or(
		j.pass(ctx, progress.Purchases, j.passPurchases, func(g *schema.Gathering) *schema.Pass { return &g.Purchases }),
		j.inBatches(ctx, store.KindChanged, began.Std(), j.engine.GatherChanged),
		j.pass(ctx, progress.Ledgers, j.passLedgers, func(g *schema.Gathering) *schema.Pass { return &g.Ledgers }),
		j.inBatches(ctx, store.KindMark, time.Time{}, j.engine.GatherAccounts),
	)
	if progress.RankedBy != prices {
		err = cmp.Or(err, j.inBatches(ctx, store.KindGathered, time.Time{}, j.engine.RankAccounts))
	}
	if err != nil {
		return err
	}
	return j.noteGathering(ctx, func(g *schema.Gathering) { g.AsOf, g.RankedBy = began, prices })
}

func (j *Jobs) noteGathering(ctx context.Context, change func(*schema.Gathering)) error {
	return j.runner.Run(ctx, nil, func(t *txn.Tx) error {
		progress, rev, err := txn.Get[schema.Gathering](t, schema.GatheringKey())
		change(&progress)
		txn.Put(t, schema.GatheringKey(), rev, time.Time{}, progress)
		return err
	})
}

// inBatches hands on the keys of the records of a kind that are listed by until, or at all if that is zero.
func (j *Jobs) inBatches(ctx context.Context, kind store.Kind, until time.Time, gather func(context.Context, []store.Key) error) error {
	var failures failureCount
	var batch []store.Key
	for record, err := range j.runner.ByTime(ctx, kind, until) {
		if err != nil {
			return err
		}
		batch = append(batch, record.Key)
		if len(batch) == gatherBatch {
			failures.add(gather(ctx, batch))
			batch = nil
		}
	}
	if len(batch) > 0 {
		failures.add(gather(ctx, batch))
	}
	return failures.err()
}

// pass takes steps until it is done, and keeps its place after each.
func (j *Jobs) pass(ctx context.Context, at schema.Pass, step func(context.Context, string) (string, error), place func(*schema.Gathering) *schema.Pass) error {
	for !at.Done {
		cursor, err := step(ctx, at.Cursor)
		if err != nil {
			return err
		}
		at = schema.Pass{Cursor: cursor, Done: cursor == ""}
		err = j.noteGathering(ctx, func(g *schema.Gathering) {
			if kept := place(g); !kept.Done {
				*kept = at
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// passPurchases gathers the next purchases, and returns the last one's id, or "" at the end.
func (j *Jobs) passPurchases(ctx context.Context, cursor string) (string, error) {
	records, err := j.runner.Store().Records(ctx, store.RecordQuery{After: store.Key{Kind: store.KindPurchase, ID: cursor}, Limit: gatherBatch})
	if err != nil {
		return "", errs.Unavailable("reading purchases", err)
	}
	var keys []lifecycle.Key
	for _, record := range records {
		key, err := schema.DecodePurchaseKey(record)
		if err != nil {
			return "", err
		}
		if key.Environment == lifecycle.Production {
			keys = append(keys, key)
		}
	}
	if err := j.engine.GatherPurchases(ctx, keys); err != nil || len(records) < gatherBatch {
		return "", err
	}
	return records[len(records)-1].ID, nil
}

// passLedgers gathers the next ids that have a ledger, from the greatest down, and returns the last, or "" at the end.
// Going by the ledger finds merged guests too, who have no row.
func (j *Jobs) passLedgers(ctx context.Context, cursor string) (string, error) {
	var keys []store.Key
	for len(keys) < gatherBatch {
		entries, err := j.runner.Entries(ctx, store.EntryQuery{Before: store.EntryKey{Account: cursor}, Everything: true, Limit: 1})
		if err != nil {
			return "", err
		}
		if len(entries) == 0 {
			cursor = ""
			break
		}
		cursor = entries[0].Account
		keys = append(keys, schema.GatheredAccountKey(cursor))
	}
	return cursor, j.engine.GatherAccounts(ctx, keys)
}
