<div id="live" class="title" data-phase="{{ phase }}" data-events="{{ events }}" data-logs="{{ logs }}">
  <h1><a href="{{ href }}">{{ name }}</a> <small>{{ arch }}</small></h1>
  <span id="doing" class="badge busy" role="status">{{ doing }}</span>
  <div class="end when-idle">{{ build }}</div>
  <div class="end when-busy">{{ cancel }}</div>
</div>
<noscript><p class="notice">The live log needs JavaScript. <a href="{{ href }}">The target's page</a> has the log once the build has ended.</p></noscript>
<pre id="output" class="log"></pre>
