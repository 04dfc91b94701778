package entitlements

import "context"

type hookAccountKey struct{}

// HookAccountID returns the id of the account that one of the [Hooks] is called for, from the context that
// the hook was given. It is empty if there is none, as for a notification or an orphan's event.
func HookAccountID(ctx context.Context) string {
	id, _ := ctx.Value(hookAccountKey{}).(string)
	return id
}

func forHook(ctx context.Context, accountID string) context.Context {
	return context.WithValue(ctx, hookAccountKey{}, accountID)
}
