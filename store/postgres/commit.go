package postgres

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/tollgate/tollgate/store"
)

// Commit implements [store.Store], in one round trip. It locks only the rows that it writes.
// Under load, spends share a transaction.
func (s *Store) Commit(ctx context.Context, change store.Change) error {
	if err := checkChange(change); err != nil {
		return err
	}
	if s.readOnly {
		return store.ErrReadOnly
	}
	if change.PruneEvents > 0 {
		if err := s.numberEvents(ctx); err != nil {
			return err
		}
	}
	if held := s.heldBy(ctx); held != nil {
		return held.commit(ctx, rowsOf(change))
	}
	if shared := spendOf(change); shared != nil {
		if err := s.spends.do(ctx, shared); err != nil {
			return asConflict(outcome(false, err))
		}
		if shared.settled {
			return outcome(shared.applied, nil)
		}
	}
	c := rowsOf(change)
	return asConflict(s.waiters.try(ctx, c.accountIDs(), func(wait lockWait) error { return c.commit(ctx, s.db, wait) }))
}

func (c changeRows) accountIDs() []string {
	ids := make([]string, len(c.Accounts))
	for i, account := range c.Accounts {
		ids[i] = account.ID
	}
	return ids
}

// commit applies any change. A conflict leaves a surrounding transaction as it was.
func (c changeRows) commit(ctx context.Context, db querier, wait lockWait) error {
	encoded, err := json.Marshal(c)
	if err != nil {
		return fmt.Errorf("postgres: encode a change: %w", err)
	}
	return write(ctx, db, `SELECT tollgate_commit($1::text::jsonb)`+string(wait)+unlessNewerFormat, string(encoded))
}

// unlessNewerFormat makes a statement do nothing, and select no row, once a later release has shut this one out.
const unlessNewerFormat = ` WHERE NOT EXISTS (SELECT` + fromNewerFormat + `)`

// write runs a statement that selects whether it applied a change.
func write(ctx context.Context, db querier, statement string, args ...any) error {
	applied, err := queryValue[*bool](ctx, db, statement, args...)
	if err == nil && applied == nil {
		err = store.ErrNewerFormat
	}
	return outcome(err == nil && *applied, err)
}

func outcome(applied bool, err error) error {
	switch {
	case err != nil:
		return fmt.Errorf("postgres: commit: %w", err)
	case !applied:
		return store.ErrConflict
	}
	return nil
}
