package engine

import (
	"context"
	"slices"
	"time"

	"github.com/tollgate/tollgate/entitlements/internal/lifecycle"
	"github.com/tollgate/tollgate/entitlements/internal/revenue"
	"github.com/tollgate/tollgate/entitlements/internal/schema"
	"github.com/tollgate/tollgate/entitlements/internal/txn"
	"github.com/tollgate/tollgate/store"
)

// readLedgers keeps what earlier attempts read of each ledger. The attempt that follows a conflict is then
// short, however long the ledger, and so gets in between a busy account's spends.
type readLedgers map[ledgerState]ungathered

// ledgerState changes when an id is gathered, merged, erased or opened again, and not when it spends.
type ledgerState struct {
	id, mint string
	gathered int64
}

// GatherAccounts takes in the use under each key's account, and adds up what that account has paid.
// A key with no account is a [schema.PayerKey].
func (e *Engine) GatherAccounts(ctx context.Context, keys []store.Key) error {
	read := readLedgers{}
	return gatherAll(ctx, e, keys, func(t *tx, keys []store.Key, changes revenue.Sheet) error {
		ids, err := t.accountsBehind(keys)
		for i := 0; i < len(ids) && err == nil; i++ {
			err = t.gatherAccount(ids[i], read, changes)
		}
		return err
	})
}

// accountsBehind returns each account once, and removes the payers' marks.
func (t *tx) accountsBehind(keys []store.Key) (ids []string, err error) {
	var payers []lifecycle.Ref
	for _, key := range keys {
		if key.Account == "" {
			payers = append(payers, lifecycle.Ref(key.ID))
		} else {
			ids = append(ids, key.Account)
		}
	}
	_, marks, err := getAll[schema.Mark](t, payers, schema.PayerKey)
	if err != nil {
		return nil, err
	}
	tokens, _, err := getAll[schema.Token](t, payers, schema.TokenKey)
	if err != nil {
		return nil, err
	}
	for i, mark := range marks {
		if mark.Rev == 0 {
			continue
		}
		t.Remove(mark.Key, mark.Rev)
		if tokens[i].Account != "" {
			ids = append(ids, tokens[i].Account)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids), nil
}

// gatherAccount reads the account's row as it is stored: it brings nothing up to date, and emits nothing.
func (t *tx) gatherAccount(id string, read readLedgers, changes revenue.Sheet) error {
	t.Touch(txn.Lock{Account: id})
	snapshot, err := t.ReadAccount(id, schema.GatheredAccountKey(id), schema.TombstoneKey(id))
	if err != nil {
		return err
	}
	row, gathered, tombstone := snapshot.Account, snapshot.Records[0], snapshot.Records[1]
	if row.Rev == 0 {
		return t.gatherEnded(id, tombstone, changes)
	}
	state, err := schema.DecodeAccount(row)
	if err != nil {
		return err
	}
	version := ledgerState{id: id, mint: state.Wallet.Mint, gathered: gathered.Rev}
	u, known := read[version]
	if !known {
		if u, err = t.readUngathered(id, state.EarlierSeq, state.Wallet.Seq); err != nil {
			return err
		}
		if u.rev != gathered.Rev {
			return store.ErrConflict
		}
		read[version] = u
	}
	totals := u.after()
	if totals.Paid, err = t.paidBy(id, state); err != nil {
		return err
	}
	changes.Add(u.postings())
	txn.Put(t.Tx, gathered.Key, gathered.Rev, schema.LossTime(t.value(totals)), totals)
	if state.MarkedTier == "" || state.Wallet.Seq != u.last {
		t.SaveAccount(row) // as it was read, so that the commit conflicts with any other change
		return nil
	}
	state.MarkedTier = ""
	row.State = txn.EncodeSealed(t.Tx, &state)
	t.SaveAccount(row)
	return t.removeMarks(id)
}

// gatherEnded takes in the ledger of a guest that was merged under format 1.
func (t *tx) gatherEnded(id string, tombstone store.Record, changes revenue.Sheet) error {
	if tombstone.Rev == 0 {
		return nil
	}
	past, err := schema.Decode[schema.Tombstone](tombstone.Body, tombstone.Kind)
	if err != nil {
		return err
	}
	u, err := t.readUngathered(id, past.Seq, past.Seq)
	if err != nil || len(u.earlier) == 0 {
		return err
	}
	changes.Add(u.postings())
	txn.Put(t.Tx, schema.GatheredAccountKey(id), u.rev, time.Time{}, u.after())
	t.Save(tombstone) // so that the commit conflicts if the id is erased or comes back meanwhile
	return nil
}

// paidBy adds up the payments for the periods that an account owns.
func (t *tx) paidBy(id string, state schema.Account) (paid []revenue.Posting, err error) {
	if !state.Buyer {
		return nil, nil
	}
	// A link may move from one kind to the other between the two reads, which the row's revision then shows.
	var purchases []*purchase
	for _, kind := range []store.Kind{store.KindHolding, store.KindPack} {
		links, err := t.All(id, kind)
		if err != nil {
			return nil, err
		}
		linked, err := t.loadNamedPurchases(links)
		if err != nil {
			return nil, err
		}
		purchases = append(purchases, linked...)
	}
	own := schema.RefOf(state.Token)
	for _, p := range purchases {
		for ref, totals := range revenue.ByPayer(&p.Purchase.Purchase) {
			if ref == own || slices.Contains(state.OtherRefs, ref) {
				paid = revenue.Totals(paid, totals)
			}
		}
	}
	clear(t.purchases) // they were only read, and must not be saved
	return paid, nil
}

func (t *tx) value(totals schema.GatheredAccount) revenue.Figures {
	return revenue.Value(slices.Concat(totals.Use, totals.Paid), t.catalog)
}

// RankAccounts lists the [schema.GatheredAccount] under these keys by the present catalog's prices.
func (e *Engine) RankAccounts(ctx context.Context, keys []store.Key) error {
	return gatherAll(ctx, e, keys, func(t *tx, keys []store.Key, _ revenue.Sheet) error {
		totals, records, err := getAll[schema.GatheredAccount](t, keys, func(key store.Key) store.Key { return key })
		if err != nil {
			return err
		}
		for i, record := range records {
			if listed := schema.LossTime(t.value(totals[i])); !record.Time.IsZero() && !listed.Equal(record.Time) {
				record.Time = listed
				t.Save(record)
			}
		}
		return nil
	})
}
