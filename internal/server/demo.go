package server

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/tollgate/tollgate/entitlements"
	"github.com/tollgate/tollgate/internal/server/demo"
)

// playDemo plays the past weeks on the clock, and then gives it back the real time.
func playDemo(ctx context.Context, svc *entitlements.Service, clock *clock, stdout io.Writer) error {
	fmt.Fprintln(stdout, "Making up accounts. They are kept in memory, and gone when you press Ctrl-C.")
	sights, err := demo.Populate(ctx, svc, clock.set, time.Now())
	clock.release()
	if err != nil {
		return err
	}
	fmt.Fprintln(stdout, "\nSome to search for in the console:")
	for _, sight := range sights {
		fmt.Fprintf(stdout, "  %s  %s\n", sight.AccountID, sight.Story)
	}
	fmt.Fprintln(stdout)
	return nil
}
