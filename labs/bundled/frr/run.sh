#!/bin/sh
# Runs inside a guest, under `unshare --mount`:
#     run.sh ospfd|pathd [VTYSH ARGUMENTS]
# Without arguments it starts or restarts the daemon, which then runs until the lab ends.
set -eu
daemon=$1
shift
state=$GMPLSLAB_FRR_STATE
export PATH="$PATH:/usr/lib/frr:/usr/libexec/frr:/usr/sbin"
mkdir -p "$state"
# The user frr cannot enter the lab's folder. These mounts are seen by this command only.
cd "$(dirname "$0")"
mount --bind "$state" /var/tmp
mount -t tmpfs tmpfs /run
mkdir /run/frr
mount --bind /var/tmp /run/frr
[ $# -eq 0 ] || exec vtysh --vty_socket /run/frr "$@"

chown frr:frr "$state"
ip address replace 2001:db8::1/128 dev lo # without an IPv6 address, pathd waits 17 s
for name in "$daemon" zebra; do
    if pid=$(cat "/run/frr/$name.pid" 2>/dev/null) && [ "$(cat "/proc/$pid/comm" 2>/dev/null)" = "$name" ]; then
        kill "$pid"
        tail --pid="$pid" --sleep-interval=0.05 -f /dev/null
    fi
done
for name in zebra "$daemon"; do
    sed -e "s/\$BORDER/$GMPLSLAB_BORDER/; s/\$GUEST/$GMPLSLAB_GUEST/; s/\$NUMBER/${GMPLSLAB_GUEST##*.}/" \
        "$name.conf" >"/run/frr/$name.conf"
    chmod a+r "/run/frr/$name.conf"
    module=$([ "$name" != pathd ] || echo -Mpathd_pcep)
    "$name" -d $module -f "/run/frr/$name.conf" -P 0 --log "file:/run/frr/$name.log" </dev/null >/dev/null 2>"/run/frr/$name.errors" ||
        { cat "/run/frr/$name.errors" >&2; exit 1; }
done
echo "FRR's $daemon runs at $GMPLSLAB_GUEST, beside $GMPLSLAB_BORDER."
