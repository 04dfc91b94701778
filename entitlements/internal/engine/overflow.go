package engine

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/tollgate/tollgate/entitlements/internal/lifecycle"
	"github.com/tollgate/tollgate/entitlements/internal/schema"
	"github.com/tollgate/tollgate/entitlements/internal/txn"
	"github.com/tollgate/tollgate/store"
)

// wholeState decodes an account's row, and reads the lists that overflowed it, if any did.
// It conflicts if they have been replaced since the row was read.
func wholeState(t *txn.Tx, row store.Account) (schema.Account, error) {
	state, err := schema.DecodeAccount(row)
	if err != nil || len(state.Overflow) == 0 {
		return state, err
	}
	keys := make([]store.Key, len(state.Overflow))
	for i, digest := range state.Overflow {
		keys[i] = schema.OverflowKey(row.ID, digest)
	}
	records, err := t.Read(keys...)
	if err != nil {
		return state, err
	}
	for _, record := range records {
		if record.Rev == 0 {
			return state, store.ErrConflict
		}
		overflow, err := schema.Decode[schema.Overflow](record.Body, record.Kind)
		if err != nil {
			return state, err
		}
		state.Rejoin(overflow)
	}
	return state, nil
}

// storedState is wholeState outside any operation. It reads the row again if that is stale, and
// reports whether the account still exists.
func (e *Engine) storedState(ctx context.Context, row store.Account) (state schema.Account, exists bool, err error) {
	stale := false
	err = e.runner.Run(ctx, nil, func(t *txn.Tx) (err error) {
		if stale {
			snapshot, err := t.ReadAccount(row.ID)
			if err != nil {
				return err
			}
			row = snapshot.Account
		}
		if row.Rev != 0 {
			state, err = wholeState(t, row)
		}
		stale = errors.Is(err, store.ErrConflict)
		return err
	})
	return state, row.Rev != 0, err
}

// encodeState returns the state for an account's row, and saves those of its long lists that have changed.
func (t *tx) encodeState(a *account) json.RawMessage {
	row, lists := a.Split()
	var digests []string
	for _, list := range lists {
		body := txn.Encode(t.Tx, list)
		digest := lifecycle.Digest(string(body))
		digests = append(digests, digest)
		if !slices.Contains(a.Overflow, digest) {
			t.Save(store.Record{Key: schema.OverflowKey(a.id, digest), Rev: store.AnyRev, Body: schema.Seal(body)})
		}
	}
	t.removeOverflow(a, digests)
	row.Overflow = digests
	return txn.EncodeSealed(t.Tx, row)
}

// removeOverflow removes the account's stored lists, but for those to keep.
func (t *tx) removeOverflow(a *account, keep []string) {
	for _, digest := range a.Overflow {
		if !slices.Contains(keep, digest) {
			t.Remove(schema.OverflowKey(a.id, digest), store.AnyRev)
		}
	}
}
